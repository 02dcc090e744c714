import { type Address, type Hex, hexToBigInt } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { isActionRun } from '../../chain/evm/contracts.ts'
import type { EventLog } from '../../domain/action.ts'
import { lower } from '../../domain/address.ts'
import type { Call } from '../../domain/order.ts'
import { knownOn } from '../../protocol/deployments.ts'
import { actionsIn, callsPerformedBy } from '../../protocol/treasury.ts'

/** `calls` are all that the treasury made, nested ones too. Undefined if the transaction's input does not show them. */
export type RanAction = { id: Hex; ok: boolean; gas: bigint; calls: Call[] | undefined }

/** The logs of one action or, with no action, those of the rest of the transaction. */
export type Part = { action: RanAction | undefined; logs: EventLog[] }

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

function flatten(calls: readonly Call[], chain: Chain): Call[] {
  return calls.flatMap(({ to, value, data }) => {
    const call = { to: lower(to), value, data }
    const nested =
      call.to === chain.contracts.treasury
        ? callsPerformedBy(data)
        : knownOn(chain).flatMap(({ callsInside }) => callsInside(call))
    return [call, ...flatten(nested, chain)]
  })
}

/** None if any of their calls cannot be read. */
function actionsSent(input: Hex, chain: Chain): Omit<RanAction, 'ok'>[] {
  try {
    return actionsIn(input).map(({ id, gas, calls }) => ({ id, gas, calls: flatten(calls, chain) }))
  } catch {
    return []
  }
}

/** Splits a transaction at each `ActionRun`. Ids can repeat, so actions are matched with their calls by position. */
export function partsOf(logs: readonly EventLog[], input: Hex, chain: Chain): Part[] {
  const sent = actionsSent(input, chain)
  const parts: Part[] = []
  let since: EventLog[] = []
  for (const log of logs) {
    if (!isActionRun(log, chain.contracts)) {
      since.push(log)
      continue
    }
    const { id, ok } = chain.contracts.codec.runLog(log)
    const known = sent[parts.length]?.id === id ? sent[parts.length] : undefined
    parts.push({ action: { id, ok, gas: known?.gas ?? 0n, calls: ok ? known?.calls : [] }, logs: since })
    since = []
  }
  return [...parts, { action: undefined, logs: since }]
}
