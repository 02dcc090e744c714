import { setTimeout as sleep } from 'node:timers/promises'
import {
  type Address,
  type Hex,
  keccak256,
  type LocalAccount,
  numberToHex,
  parseGwei,
  type RpcTransactionReceipt,
} from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { minedReceipt } from '../../chain/evm/receipts.ts'
import { RpcError, refusalOf } from '../../chain/evm/rpc/errors.ts'
import { openingFees } from '../../chain/evm/sender/fees.ts'
import { lower } from '../../domain/address.ts'
import { mostTransactionGas } from '../../domain/gas-schedule.ts'
import { max, min } from '../../domain/money.ts'
import { treasuryAbi } from '../treasury.ts'
import { type DeploymentStep, hasCode } from './step.ts'

export type OwnerTransaction = DeploymentStep['transaction']

const patienceMs = 300_000

/** The treasury's owner now, which is the first owner until it is deployed and handed over. */
export async function currentOwner({ client, contracts }: Chain, firstOwner: Address): Promise<Address> {
  if (!(await hasCode(client, contracts.treasury))) return firstOwner
  return lower(await client.readContract({ address: contracts.treasury, abi: treasuryAbi, functionName: 'owner' }))
}

export async function estimateGas(
  chain: Chain,
  from: Address,
  { to, data, value = 0n }: OwnerTransaction,
): Promise<bigint> {
  return BigInt(await chain.rpc.request('eth_estimateGas', [{ from, to, data, value: numberToHex(value) }]))
}

/** A fifth more, within what the chain takes. An estimate over EIP-7825's cap shows that only the block limits it. */
async function withMargin(chain: Chain, estimate: bigint): Promise<bigint> {
  const most = estimate > mostTransactionGas ? (await chain.client.getBlock()).gasLimit : mostTransactionGas
  return max(estimate, min((estimate * 6n) / 5n, most))
}

async function waitFor<Value>(chain: Chain, read: () => Promise<Value | undefined>, onTimeout: string): Promise<Value> {
  const deadline = Date.now() + patienceMs
  for (let pauseMs = 20; Date.now() < deadline; pauseMs = Math.min(pauseMs * 2, chain.config.blockTimeMs, 1000)) {
    const value = await read().catch(() => undefined)
    if (value !== undefined) return value
    await sleep(pauseMs)
  }
  throw new Error(onTimeout)
}

/**
 * Sends the owner's transactions one at a time, outside the server's queue: the owner's key is not the server's.
 * It first waits for those of an interrupted run, so that what is read next includes their effect.
 */
export async function ownerSender(
  chain: Chain,
  account: LocalAccount,
): Promise<(transaction: OwnerTransaction) => Promise<RpcTransactionReceipt>> {
  const count = async (block: 'latest' | 'pending'): Promise<number> =>
    Number(await chain.rpc.request('eth_getTransactionCount', [account.address, block]))
  const sent = await count('pending')
  let nonce = await waitFor(
    chain,
    () => count('latest').then((mined) => (mined >= sent ? mined : undefined)),
    `An earlier transaction of the owner is still pending on chain ${chain.id}. Wait for it, or replace it.`,
  )

  async function broadcast(raw: Hex): Promise<void> {
    await chain.rpc.request('eth_sendRawTransaction', [raw]).catch((error: unknown) => {
      // Any other fault leaves it unknown whether the node has the transaction, so its receipt decides.
      if (!(error instanceof RpcError) || error.fault !== 'rejected') return
      if (!['known', 'nonce-used'].includes(refusalOf(error.message) ?? ''))
        throw new Error(`Chain ${chain.id} refused a transaction of ${lower(account.address)}: ${error.message}`)
    })
  }

  return async (transaction) => {
    const gas = await withMargin(chain, await estimateGas(chain, account.address, transaction))
    await chain.heads.refresh()
    const fees = openingFees(await chain.gasPrice(), parseGwei(chain.config.maxFeePerGasGwei.toFixed(9)))
    const raw = await account.signTransaction({
      ...transaction,
      ...fees,
      type: 'eip1559',
      chainId: chain.id,
      nonce,
      gas,
    })
    const hash = keccak256(raw)
    await broadcast(raw)
    nonce += 1
    const receipt = await waitFor(
      chain,
      async () => {
        const mined = await minedReceipt(chain, hash)
        return mined && (await chain.heads.refresh()).number >= Number(mined.blockNumber) ? mined : undefined
      },
      `Transaction ${hash} on chain ${chain.id} is not mined yet, and still may be. Look it up before trying again.`,
    )
    if (receipt.status !== '0x1') throw new Error(`Transaction ${hash} on chain ${chain.id} reverted.`)
    return receipt
  }
}
