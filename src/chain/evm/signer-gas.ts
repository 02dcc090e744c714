import { type Address, encodeFunctionData, type Hex, parseAbi, size } from 'viem'
import { max } from '../../domain/money.ts'
import type { Call } from '../../domain/order.ts'
import { type Authorization, limits } from '../../domain/request.ts'
import type { SignerCost } from '../../domain/signer.ts'
import type { Chain } from './chain.ts'
import { viaMulticall } from './multicall.ts'
import { simulate } from './treasury.ts'

export type SignatureCheck = {
  account: Address
  digest: Hex
  signature: Hex
  /** What gives the account its code. */
  setupOps: Call[]
  authorizations?: Authorization[]
}

const erc1271Abi = parseAbi(['function isValidSignature(bytes32 digest, bytes signature) view returns (bytes4)'])

const setupGas = 3_000_000n
/** The treasury's and Multicall3's own part of the measure. */
const callerGas = 6_000n
/** Each frame keeps back a 64th, so a check needs room to use more than the limit. */
const checkGas = (limits.signerGas * 5n) / 4n

/** Runs the account's ERC-1271 check, whatever its verdict. One that never ends reads as over the limit. */
export async function measureSigner(chain: Chain, check: SignatureCheck): Promise<SignerCost> {
  const { account, digest, signature, setupOps, authorizations } = check
  const data = encodeFunctionData({ abi: erc1271Abi, args: [digest, signature] })
  const results = await simulate(chain, [
    ...(setupOps.length > 0 ? [{ calls: viaMulticall(setupOps), gas: setupGas }] : []),
    { calls: viaMulticall([{ to: account, data }]), gas: checkGas, newState: {}, authorizations },
  ])
  return { chainId: chain.id, gas: max(0n, (results.at(-1)?.gasUsed ?? 0n) - callerGas), bytes: size(signature) }
}
