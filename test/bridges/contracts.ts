import { type Address, encodeDeployData, encodeFunctionData, type LocalAccount, parseAbiItem } from 'viem'
import type { DevChain } from '../../src/devnet/chain.ts'
import { lower } from '../../src/domain/address.ts'
import { testArtifact } from '../../src/protocol/artifacts.ts'
import { nodeOf, receiptOf, send } from '../support/chains.ts'

export async function deploy(chain: DevChain, account: LocalAccount, name: string, args: unknown[] = []) {
  const data = encodeDeployData({ ...testArtifact(name), args })
  const receipt = await receiptOf(chain, await nodeOf(chain).sendTransaction({ account, data, gas: 10_000_000n }))
  if (receipt.status !== 'success' || !receipt.contractAddress) throw new Error(`${name} could not be deployed`)
  return lower(receipt.contractAddress)
}

export function calldata(signature: string, args: unknown[] = []) {
  return encodeFunctionData({ abi: [parseAbiItem(`function ${signature}` as string)], args } as never)
}

export function call(chain: DevChain, account: LocalAccount, to: Address, signature: string, args: unknown[] = []) {
  return send(chain, account, { to, data: calldata(signature, args) })
}

/** Repeats `work` until the returned function is called, which also reports a failure. */
export function keepDoing(work: () => Promise<unknown>) {
  let stopped = false
  const running = (async () => {
    while (!stopped) await Promise.all([work(), new Promise((resolve) => setTimeout(resolve, 50))])
  })()
  running.catch(() => undefined)
  return () => {
    stopped = true
    return running
  }
}
