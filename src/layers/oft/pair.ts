import { type Address, erc20Abi, maxUint64, pad } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import type { ChainConfig, TokenConfig } from '../../config/chain.ts'
import { lower, multicall3Address, nativeToken } from '../../domain/address.ts'
import { min } from '../../domain/money.ts'
import type { BridgeLane } from '../bridge/bridge.ts'
import { rescaleDown } from '../bridge/units.ts'
import { oftAbi } from './abi.ts'
import type { OftConfig } from './config.ts'

export type OftEnd = OftConfig & { eid: number }

export function oftEndOf(chain: Chain, token: TokenConfig): OftEnd | undefined {
  const { layerZero } = chain.config.bridges
  const oft = layerZero?.ofts.find((entry) => entry.token === token.address)
  return layerZero && oft && { ...oft, eid: layerZero.eid }
}

/** Such an entry would otherwise just never give a route. */
export function checkOftTokens(chains: readonly ChainConfig[]): void {
  chains.forEach(({ bridges, tokens }, chainIndex) => {
    const isErc20 = (token: Address): boolean =>
      token !== nativeToken && tokens.some(({ address }) => address === token)
    const index = bridges.layerZero?.ofts.findIndex(({ token }) => !isErc20(token)) ?? -1
    if (index >= 0)
      throw new Error(
        `chains[${chainIndex}].bridges.layerZero.ofts[${index}].token must be one of the chain's ERC-20s.`,
      )
  })
}

/** Two OFTs that the chains show to be each other's peers. */
export type OftPair = {
  from: OftEnd
  to: OftEnd
  /** The smallest amount of the input that is bridged. What is finer stays behind. */
  step: bigint
  needsApproval: boolean
  /** The most that the destination can pay out, in the output token. */
  payable: bigint
}

async function readEnd(
  chain: Chain,
  end: OftEnd,
  other: OftEnd,
): Promise<{ sharedDecimals: number; locks: boolean; locked: bigint }> {
  const oft = { address: end.address, abi: oftAbi } as const
  const [token, peer, sharedDecimals, locks, locked] = await chain.client.multicall({
    multicallAddress: multicall3Address,
    allowFailure: false,
    contracts: [
      { ...oft, functionName: 'token' },
      { ...oft, functionName: 'peers', args: [other.eid] },
      { ...oft, functionName: 'sharedDecimals' },
      { ...oft, functionName: 'approvalRequired' },
      { address: end.token, abi: erc20Abi, functionName: 'balanceOf', args: [end.address] },
    ],
  })
  if (lower<Address>(token) !== end.token || peer !== pad(other.address))
    throw new Error(`The OFT ${end.address} on chain ${chain.id} has another token or peer than the config says.`)
  return { sharedDecimals, locks, locked }
}

/** A message cannot be recalled, so both ends are checked for every price: their owner can change a peer at any time. */
export async function readPair({ origin, input, destination, output }: BridgeLane): Promise<OftPair> {
  const [from, to] = [oftEndOf(origin, input), oftEndOf(destination, output)]
  if (!from || !to) throw new Error(`No OFT carries ${input.symbol} from chain ${origin.id} to ${destination.id}.`)
  const [sender, receiver] = await Promise.all([readEnd(origin, from, to), readEnd(destination, to, from)])
  if (sender.sharedDecimals !== receiver.sharedDecimals)
    throw new Error(
      `The OFTs of ${input.symbol} on chains ${origin.id} and ${destination.id} share different decimals.`,
    )
  const shared = { decimals: sender.sharedDecimals }
  const widest = rescaleDown(maxUint64, shared, output)
  return {
    from,
    to,
    step: rescaleDown(1n, shared, input),
    needsApproval: sender.locks,
    // An adapter pays out of what it has locked, and a larger message would wait until it has that much.
    payable: receiver.locks ? min(widest, receiver.locked) : widest,
  }
}
