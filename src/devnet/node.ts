import { setTimeout as delay } from 'node:timers/promises'
import {
  type Address,
  type Client,
  createTestClient,
  type Hash,
  type Hex,
  type HttpTransport,
  http,
  type PublicActions,
  publicActions,
  type TestActions,
  type TestRpcSchema,
  toHex,
} from 'viem'

export type NodeClient = Client<HttpTransport, undefined, undefined, TestRpcSchema<'anvil'>, TestActions> &
  PublicActions<HttpTransport, undefined, undefined>

export type DevTransaction = { to?: Address; data?: Hex; value?: bigint }

/** Anvil's first account. The node signs for it; it seeds the chain, mints and updates the feeds. */
export const faucet: Address = '0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266'

/** Enough for any one deployment. A fixed limit lets dependent transactions go out together, with no estimates. */
export const ampleGas = 10_000_000n

const patienceMs = 60_000

export function connect(rpcUrl: string): NodeClient {
  const transport = http(rpcUrl, { batch: true, retryCount: 0, timeout: patienceMs })
  return createTestClient({ mode: 'anvil', transport, cacheTime: 0 }).extend(publicActions)
}

export function sendFromFaucet(
  node: NodeClient,
  { to, data, value = 0n }: DevTransaction,
  { gas, nonce }: { gas: bigint; nonce?: number },
): Promise<Hash> {
  const transaction = { from: faucet, to, data, value: toHex(value), gas: toHex(gas) }
  return node.request<{ Method: 'eth_sendTransaction'; Parameters: [object]; ReturnType: Hash }>({
    method: 'eth_sendTransaction',
    params: [nonce === undefined ? transaction : { ...transaction, nonce: toHex(nonce) }],
  })
}

/** Resolves once every transaction is mined, and throws if one reverted. */
export async function confirm(node: NodeClient, hashes: Hash[]): Promise<void> {
  const deadline = Date.now() + patienceMs
  await Promise.all(
    hashes.map(async (hash) => {
      while (Date.now() < deadline) {
        const receipt = await node.request<{
          Method: 'eth_getTransactionReceipt'
          Parameters: [Hash]
          ReturnType: { status: Hex; to: Address | null } | null
        }>({ method: 'eth_getTransactionReceipt', params: [hash] })
        if (receipt?.status === '0x1') return
        if (receipt) throw new Error(`Devnet transaction ${hash} to ${receipt.to ?? 'a new contract'} reverted`)
        await delay(20)
      }
      throw new Error(`Devnet transaction ${hash} was not mined. Is mining paused?`)
    }),
  )
}
