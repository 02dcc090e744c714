import { type Address, type Hex, type LocalAccount, parseGwei } from 'viem'
import type { DevChain } from '../../src/devnet/chain.ts'
import { pause } from '../../src/runtime/loop.ts'
import { nodeOf } from '../support/chains.ts'

type Call = { to: Address; data: Hex; gas?: bigint }
type Outbox = { chain: DevChain; address: Address; signed: Hex[]; firstNonce: number }

const fees = { gas: 100_000n, maxFeePerGas: parseGwei('50'), maxPriorityFeePerGas: parseGwei('5') }

/** Sends the workloads' own transactions. Those are dropped and undone too, so it sends them again as a wallet would. */
export function startWallets() {
  const outboxes: Outbox[] = []
  const stopper = new AbortController()

  async function sendUnmined({ chain, address, signed, firstNonce }: Outbox) {
    const node = nodeOf(chain)
    const unmined = signed.slice((await node.getTransactionCount({ address })) - firstNonce)
    for (const serializedTransaction of unmined)
      await node.sendRawTransaction({ serializedTransaction }).catch(() => undefined)
    return unmined.length
  }

  async function keepSending() {
    while (!stopper.signal.aborted) await Promise.allSettled([...outboxes.map(sendUnmined), pause(700, stopper.signal)])
  }
  const sending = keepSending()

  return {
    /** Call it after the account's last transaction of the set-up. What it returns must be called one at a time. */
    async open(chain: DevChain, account: LocalAccount) {
      const { address } = account
      const outbox = { chain, address, signed: [], firstNonce: await nodeOf(chain).getTransactionCount({ address }) }
      outboxes.push(outbox)
      return async (call: Call) => {
        const nonce = outbox.firstNonce + outbox.signed.length
        outbox.signed.push(await account.signTransaction({ ...fees, ...call, chainId: chain.id, nonce }))
        await sendUnmined(outbox)
      }
    },
    areMined: async () => (await Promise.all(outboxes.map(sendUnmined))).every((count) => count === 0),
    stop() {
      stopper.abort()
      return sending
    },
  }
}

export type Wallets = ReturnType<typeof startWallets>
