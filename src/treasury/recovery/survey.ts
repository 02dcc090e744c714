import { type Hex, toEventSelector } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { type ChainLog, toChainLog } from '../../chain/evm/logs.ts'
import { actionRunTopic } from '../../chain/evm/outcomes.ts'
import { minedReceipt } from '../../chain/evm/receipts.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import { lower } from '../../domain/address.ts'
import { isFinal } from '../../domain/intent.ts'
import type { EscrowRecord, Order } from '../../domain/order.ts'
import { onChainIdsOf, readEscrowStatus } from '../../engine/audit/chain-facts.ts'
import { filledTopic } from '../../engine/fill-leg.ts'
import { eventsIn } from '../../layers/bridge/events.ts'
import { type Stray, strayKey } from '../../layers/inventory/audit/strays.ts'
import { escrowAbi } from '../../protocol/v1/abi/core.ts'
import type { Reader } from '../../store/database.ts'
import { listIntents } from '../../store/intents.ts'
import { isRecovered } from '../../store/recovery.ts'
import { findOrder } from './order.ts'

type Found = { chain: Chain; id: Hex; log: ChainLog }

/** Anyone can open an escrow that names the treasury. `isOurs` says that a transaction of the treasury did. */
export type LostEscrow = Found & { claim: EscrowRecord; order: Order | undefined; isOurs: boolean }

/** A same-chain fill `isSettled` in its own transaction. */
export type LostFill = Found & { isSettled: boolean }

export type Survey = { escrows: LostEscrow[]; fills: LostFill[] }

const settledTopic = toEventSelector('Settled(bytes32,address)')
const readAtOnce = 10

/** Leaves out what the engine answers for. It no longer looks at an intent that has ended, even if its escrow is open. */
async function withoutIntents(db: Reader, found: readonly Stray[]): Promise<Stray[]> {
  const strays = new Map(found.map((stray) => [strayKey(stray.chain.id, stray.id), stray]))
  let cursor: number | undefined
  do {
    const page = await listIntents(db, {}, { limit: 200, cursor })
    for (const { route, progress } of page.intents) {
      const { fillId, escrowIds } = onChainIdsOf(route)
      strays.delete(strayKey(route.destination.chainId, fillId))
      for (const [index, id] of escrowIds.entries()) {
        const key = strayKey(route.origins[index]?.chainId ?? 0, id)
        const ended = isFinal(progress.status) && strays.get(key)
        if (!ended || (await readEscrowStatus(ended.chain, id)) !== 'open') strays.delete(key)
      }
    }
    cursor = page.nextCursor
  } while (cursor !== undefined && strays.size > 0)
  return [...strays.values()]
}

async function logsOf({ chain, txHash }: Stray): Promise<ChainLog[]> {
  const receipt = await minedReceipt(chain, txHash)
  if (!receipt) throw chainUnavailable(chain.id)
  return receipt.logs.map(toChainLog)
}

async function readEscrow(stray: Stray): Promise<LostEscrow> {
  const { chain, id, txHash } = stray
  const { escrow, treasury } = chain.contracts
  const [logs, transaction] = await Promise.all([
    logsOf(stray),
    chain.rpc.request('eth_getTransactionByHash', [txHash]),
  ])
  const log = logs.find(({ address, topics }) => address === escrow && topics[1] === id)
  const opened = log && eventsIn([log], escrowAbi, 'Opened')[0]?.args.claim
  if (!log || !opened || !transaction) throw chainUnavailable(chain.id)
  const claim: EscrowRecord = {
    ...opened,
    payer: lower(opened.payer),
    attesters: opened.attesters.map((attester) => lower(attester)),
    inputs: opened.inputs.map(({ token, amount }) => ({ token: lower(token), amount })),
  }
  const isOurs = logs.some(({ address, topics }) => address === treasury && topics[0] === actionRunTopic)
  return { chain, id, log, claim, order: findOrder(transaction.input, claim.fillId), isOurs }
}

async function readFill(stray: Stray): Promise<LostFill> {
  const { chain, id } = stray
  const logs = (await logsOf(stray)).filter(({ topics }) => topics[1] === id)
  const log = logs.find(({ address, topics }) => address === chain.contracts.filler && topics[0] === filledTopic)
  if (!log) throw chainUnavailable(chain.id)
  const isSettled = logs.some(({ address, topics }) => address === chain.contracts.escrow && topics[0] === settledTopic)
  return { chain, id, log, isSettled }
}

/** Reads all there is to know of the escrows and fills that neither an intent nor an earlier recovery accounts for. */
export async function survey(db: Reader, strays: readonly Stray[]): Promise<Survey> {
  const found: Survey = { escrows: [], fills: [] }
  const lost = await withoutIntents(db, strays)
  for (let start = 0; start < lost.length; start += readAtOnce) {
    const reads = lost.slice(start, start + readAtOnce).map(async (stray) => {
      const { kind, chain, id } = stray
      const isOver = async (): Promise<boolean> => kind === 'fill' || (await readEscrowStatus(chain, id)) !== 'open'
      if ((await isRecovered(db, chain.id, id)) && (await isOver())) return
      if (kind === 'fill') found.fills.push(await readFill(stray))
      else found.escrows.push(await readEscrow(stray))
    })
    await Promise.all(reads)
  }
  for (const list of [found.escrows, found.fills])
    list.sort(
      (a, b) => a.chain.id - b.chain.id || a.log.blockNumber - b.log.blockNumber || a.log.logIndex - b.log.logIndex,
    )
  return found
}
