import {
  type Address,
  decodeAbiParameters,
  decodeFunctionData,
  getAbiItem,
  type Hex,
  hexToBigInt,
  parseAbiParameters,
  slice,
  toFunctionSelector,
} from 'viem'
import { actionRunTopic } from '../../chain/evm/outcomes.ts'
import type { EventLog } from '../../domain/action.ts'
import { lower } from '../../domain/address.ts'
import type { Call } from '../../domain/order.ts'
import { escrowAbi, treasuryAbi } from '../../protocol/v1/abi/core.ts'
import type { CoreAddresses } from '../../protocol/v1/deploy/core.ts'

/** `calls` are all that the treasury made, nested ones too. Undefined if the transaction's input does not show them. */
export type RanAction = { id: Hex; ok: boolean; gas: bigint; calls: Call[] | undefined }

/** The logs of one action or, with no action, those of the rest of the transaction. */
export type Part = { action: RanAction | undefined; logs: EventLog[] }

const runSelector = toFunctionSelector(getAbiItem({ abi: treasuryAbi, name: 'run' }))
const settleSelector = toFunctionSelector(getAbiItem({ abi: escrowAbi, name: 'settle' }))
const performSelector = toFunctionSelector('perform((address,uint256,bytes)[])')
const callsParameters = parseAbiParameters('(address to, uint256 value, bytes data)[]')

/** The 32-byte word at an index of some data, or zero past its end. */
export function wordAt(data: Hex, index: number, skippedBytes = 0): bigint {
  const start = 2 + 2 * (skippedBytes + 32 * index)
  return hexToBigInt(`0x${data.slice(start, start + 64).padEnd(64, '0')}`)
}

export function addressIn(word: Hex | bigint | undefined): Address {
  return `0x${BigInt(word ?? 0)
    .toString(16)
    .padStart(40, '0')
    .slice(-40)}`
}

export function argumentOf({ data }: Call, index: number): bigint {
  return wordAt(data, index, 4)
}

function nestedIn({ to, data }: Call, { escrow, treasury }: CoreAddresses): Hex | undefined {
  if (to === treasury && data.startsWith(performSelector)) return slice(data, 4)
  if (to !== escrow || !data.startsWith(settleSelector)) return undefined
  return decodeFunctionData({ abi: escrowAbi, data }).args?.[2] as Hex
}

function flatten(calls: readonly Call[], contracts: CoreAddresses): Call[] {
  return calls.flatMap(({ to, value, data }) => {
    const call = { to: lower(to), value, data }
    const nested = nestedIn(call, contracts)
    return [call, ...(nested ? flatten(decodeAbiParameters(callsParameters, nested)[0], contracts) : [])]
  })
}

/** An owner that is a contract, such as a Safe, has the call of `run` somewhere inside its own input. */
function actionsIn(input: Hex, contracts: CoreAddresses): Omit<RanAction, 'ok'>[] {
  try {
    const data: Hex = `0x${input.slice(input.indexOf(runSelector.slice(2)))}`
    const decoded = decodeFunctionData({ abi: treasuryAbi, data })
    if (decoded.functionName !== 'run') return []
    return decoded.args[0].map(({ id, gas, calls }) => ({ id, gas, calls: flatten(calls, contracts) }))
  } catch {
    return []
  }
}

export function isActionRun({ address, topics }: EventLog, treasury: Address): boolean {
  return address === treasury && topics[0] === actionRunTopic
}

/** Splits a transaction at each `ActionRun`. Ids can repeat, so actions are matched with their calls by position. */
export function partsOf(logs: readonly EventLog[], input: Hex, contracts: CoreAddresses): Part[] {
  const sent = actionsIn(input, contracts)
  const parts: Part[] = []
  let since: EventLog[] = []
  for (const log of logs) {
    if (!isActionRun(log, contracts.treasury)) {
      since.push(log)
      continue
    }
    const id = log.topics[1] as Hex
    const known = sent[parts.length]?.id === id ? sent[parts.length] : undefined
    const ok = wordAt(log.data, 0) === 1n
    parts.push({ action: { id, ok, gas: known?.gas ?? 0n, calls: ok ? known?.calls : [] }, logs: since })
    since = []
  }
  return [...parts, { action: undefined, logs: since }]
}
