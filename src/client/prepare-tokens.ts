import { type Account, type Chain, type Client, erc20Abi, type Transport } from 'viem'
import { readContract, sendTransaction, waitForTransactionReceipt } from 'viem/actions'
import { permit2Address } from '../domain/address.ts'
import { maxUint256 } from '../domain/money.ts'
import type { Call } from '../domain/order.ts'
import { approveCall, wrapCall } from '../domain/token-calls.ts'
import type { TokenPermit } from '../domain/token-permit.ts'
import { spendFor } from './check-quote.ts'
import type { Permit } from './read-permit.ts'
import type { IntentParameters } from './types.ts'

export type Wallet = Client<Transport, Chain, Account>

async function transact(wallet: Wallet, call: Call): Promise<void> {
  const { status, transactionHash } = await waitForTransactionReceipt(wallet, {
    hash: await sendTransaction(wallet, call),
  })
  if (status !== 'success') throw new Error(`Transaction ${transactionHash} on chain ${wallet.chain.id} reverted.`)
}

/** Wraps and approves what a checked permit needs. It goes by the chain, so no server can choose the spender or the amount. */
export async function prepareTokens(
  wallet: Wallet,
  { chainId, order }: Permit,
  intent: IntentParameters,
  tokenPermits: readonly TokenPermit[],
): Promise<void> {
  for (const { token, amount } of order.inputs) {
    const erc20 = { address: token, abi: erc20Abi }
    if (spendFor(intent, chainId, token)?.wrap) {
      const held = await readContract(wallet, { ...erc20, functionName: 'balanceOf', args: [order.payer] })
      if (held < amount) await transact(wallet, wrapCall(token, amount - held))
    }
    if (tokenPermits.some(({ domain }) => domain.verifyingContract === token)) continue
    const allowance = await readContract(wallet, {
      ...erc20,
      functionName: 'allowance',
      args: [order.payer, permit2Address],
    })
    if (allowance >= amount) continue
    // Some tokens refuse to change an allowance that is not zero.
    if (allowance > 0n) await transact(wallet, approveCall(token, permit2Address, 0n))
    await transact(wallet, approveCall(token, permit2Address, maxUint256))
  }
}
