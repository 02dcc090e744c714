import {
  type Address,
  decodeFunctionResult,
  encodeFunctionData,
  erc20Abi,
  type Hex,
  multicall3Abi,
  toFunctionSelector,
} from 'viem'
import type { TokenConfig } from '../../config/chain.ts'
import { multicall3Address, nativeToken } from '../../domain/address.ts'
import type { Closure } from '../../domain/lane.ts'
import { allowanceRead } from './balances.ts'
import type { Chain } from './chain.ts'
import { readMerged } from './merged-reads.ts'
import { encodeAggregate, type Read } from './multicall-codec.ts'

type Result = { success: boolean; returnData: Hex }

/** An address that no issuer has a reason to block. */
const bystander: Address = '0x000000000000000000000000000000000000b15e'

type Holder = Pick<Closure, 'stops' | 'contractVersion'> & { name: string; address: Address }

function holdersOn({ contracts: { treasury, served } }: Chain): Holder[] {
  return [
    { name: 'treasury', address: treasury, stops: 'all' },
    ...served.flatMap(({ version: contractVersion, escrow, filler }): Holder[] => [
      { name: 'escrow', address: escrow, stops: 'escrow', contractVersion },
      { name: 'filler', address: filler, stops: 'fill', contractVersion },
    ]),
  ]
}

function probesOf(chain: Chain, { address: to }: TokenConfig): Read[] {
  const { treasury, served } = chain.contracts
  // A transfer of nothing needs no balance and no allowance, and still meets the token's block list.
  const transfer = (holder: Address): Read => ({
    to,
    data: encodeFunctionData({ abi: erc20Abi, functionName: 'transferFrom', args: [holder, holder, 0n] }),
  })
  return [
    { to, data: toFunctionSelector('paused()') },
    transfer(bystander),
    ...served.map(({ filler }) => allowanceRead(to, treasury, filler)),
    ...holdersOn(chain).map(({ address }) => transfer(address)),
  ]
}

function wordOf(result: Result | undefined): bigint | undefined {
  return result?.success && result.returnData.length === 66 ? BigInt(result.returnData) : undefined
}

function moved(result: Result | undefined): boolean {
  return result?.success === true && wordOf(result) !== 0n
}

function judge(chain: Chain, { address, symbol }: TokenConfig, results: readonly Result[]): Closure[] {
  const { served } = chain.contracts
  const [paused, control, ...allowances] = results
  const transfers = allowances.splice(served.length)
  const about = { chainId: chain.id, token: address }
  const remedy = `Ask the issuer of ${symbol}. The lane opens again when transfers work.`
  if (wordOf(paused) === 1n)
    return [{ ...about, stops: 'all', cause: 'token-paused', reason: `${symbol} is paused`, remedy }]
  // Some tokens refuse every transfer of nothing, and then these say nothing.
  const blocked = moved(control) ? holdersOn(chain).filter((_, index) => !moved(transfers[index])) : []
  const closures = blocked.map(
    ({ name, stops, contractVersion }): Closure => ({
      ...about,
      stops,
      contractVersion,
      cause: 'token-blocked',
      reason: `${symbol} blocks the ${name}`,
      remedy,
    }),
  )
  const reason = `the treasury has not approved the filler for ${symbol}`
  const unapproved = served
    .filter((_, index) => wordOf(allowances[index]) === 0n)
    .map(
      ({ version: contractVersion }): Closure => ({
        ...about,
        stops: 'fill',
        contractVersion,
        cause: 'not-approved',
        reason,
        remedy: 'Run `belay deploy`.',
      }),
    )
  return [...closures, ...unapproved]
}

/** Gives a function that tries each listed token's transfers, in the call that the chain's other reads share. */
export function tokenProbe(chain: Chain): () => Promise<Closure[]> {
  const tokens = chain.config.tokens.filter(({ address }) => address !== nativeToken)
  // Nested, because a merged read does not tell a failure from a success that returns nothing.
  const reads = tokens.map((token): Read => ({ to: multicall3Address, data: encodeAggregate(probesOf(chain, token)) }))
  let last: { text: string; closures: Closure[] } | undefined
  return async () => {
    const answers = await readMerged(chain, reads)
    const replies = reads.map((read) => answers.of(read))
    const text = replies.join()
    if (last?.text !== text) {
      const closures = tokens.flatMap((token, index) => {
        const data = replies[index]
        return data
          ? judge(chain, token, decodeFunctionResult({ abi: multicall3Abi, functionName: 'aggregate3', data }))
          : []
      })
      last = { text, closures }
    }
    return last.closures
  }
}
