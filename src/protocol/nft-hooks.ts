import { getCreateAddress, type Hex, pad, zeroHash } from 'viem'
import { decodeRevert } from '../chain/evm/revert.ts'
import type { CodeOverrides } from '../chain/evm/treasury.ts'
import type { ContractVersion } from '../domain/contract-version.ts'
import { belayArtifact } from './artifacts.ts'
import type { Deployment } from './deployment.ts'

/** The first version whose call runner has the receiver hooks of ERC-721 and ERC-1155. */
export const nftVersion: ContractVersion = 2

const push32 = (word: Hex): string => `7f${word.slice(2)}`

/** Gives an earlier version's runners those hooks for one simulation, which needs no later version on the chain. */
export function withNftHooks({ addresses: { filler } }: Deployment): CodeOverrides {
  const template = getCreateAddress({ from: filler, nonce: 1n })
  // The filler's address is the runner's only immutable, which the compiler leaves as zeros.
  const code = belayArtifact('CallRunnerV2').deployedBytecode?.replaceAll(push32(zeroHash), push32(pad(filler)))
  return { [template]: { code: code as Hex } }
}

/** The index of the call that a fill in the runner failed at, if it failed at one. */
export function failedCallIn(reason: Hex): number | undefined {
  const revert = decodeRevert(reason)
  return revert?.name === 'CallFailed' ? Number(revert.args[0]) : undefined
}
