import { setTimeout as sleep } from 'node:timers/promises'
import { WebSocket } from 'undici'
import { erc20Abi } from 'viem'
import type { DevChain } from '../src/devnet/chain.ts'
import { mint } from '../src/devnet/controls.ts'
import { arbitrum, base, nodeOf, receiptOf } from '../test/support/chains.ts'
import { openConnection, type Target } from './load.ts'
import { fundedPayers, type Payer, withRig } from './rig.ts'
import { type SignedIntent, signedIntents } from './signed-intents.ts'
import { median, millisecondsOf, percentile, repeat } from './stats.ts'
import { allCompleted } from './throughput.ts'

export type Timing = { submittedAt: number; filledAt: number }

/** From before the submit is sent until a long poll shows the fill. */
async function timeFill({ urls, apiKey }: Target, intent: SignedIntent): Promise<Timing> {
  const connection = await openConnection(urls[0] as string, apiKey)
  const submittedAt = performance.now()
  await connection.send(intent.submit)
  const reply = await connection.send({ path: `/intents/${intent.id}?wait=30&status=PENDING` })
  const filledAt = performance.now()
  connection.close()
  if (!['FILLED', 'COMPLETED'].includes(JSON.parse(reply.body()).status))
    throw new Error(`An intent was not filled: ${reply.body()}`)
  return { submittedAt, filledAt }
}

export type InstantLatency = { p50Ms: number; p95Ms: number; twoTransfersP50Ms: number; ratio: number }

/** Each intent is followed by the baseline: a USDC transfer on Base and then an ETH transfer on Arbitrum, by viem. */
export function instantLatency(count: number): Promise<InstantLatency> {
  return withRig({ chainIds: [base, arbitrum] }, async ({ world, serve }) => {
    const [origin, destination] = [world.chain(base), world.chain(arbitrum)]
    const [account] = (await fundedPayers(world, 1)) as [Payer]
    await mint(destination, 'ETH', account.address, 10n ** 19n)
    const server = await serve()
    const warmUps = Math.ceil(count / 2)
    const intents = await signedIntents(server, [account], warmUps + count)
    const [onOrigin, onDestination] = [nodeOf(origin), nodeOf(destination)]
    const samples = await repeat(count, warmUps, async (index) => {
      const intent = intents[index] as SignedIntent
      const { submittedAt, filledAt } = await timeFill(server, intent)
      await allCompleted(server, [intent])
      const transfers = await millisecondsOf(async () => {
        const transfer = {
          account,
          address: origin.tokens.USDC,
          abi: erc20Abi,
          functionName: 'transfer',
          args: [world.treasury, 1n],
        } as const
        await receiptOf(origin, await onOrigin.writeContract(transfer))
        await receiptOf(destination, await onDestination.sendTransaction({ account, to: world.treasury, value: 1n }))
      })
      return { fill: filledAt - submittedAt, transfers }
    })
    const fills = samples.map(({ fill }) => fill)
    const twoTransfersP50Ms = median(samples.map(({ transfers }) => transfers))
    return {
      p50Ms: median(fills),
      p95Ms: percentile(fills, 0.95),
      twoTransfersP50Ms,
      ratio: median(fills) / twoTransfersP50Ms,
    }
  })
}

/** When this process heard of each block. */
export function watchBlocks(chain: DevChain): { nextAfter(time: number): number; stop(): void } {
  const times: number[] = []
  const socket = new WebSocket(chain.wsUrl)
  socket.onopen = () =>
    socket.send(JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'eth_subscribe', params: ['newHeads'] }))
  socket.onmessage = ({ data }) => String(data).includes('eth_subscription') && times.push(performance.now())
  return { nextAfter: (time) => times.find((seen) => seen > time) ?? Number.NaN, stop: () => socket.close() }
}

export type BlockLatency = { p50Ms: number; p95Ms: number; blockWaitP50Ms: number; beyondBlocksP50Ms: number }

/** At exactly 0.25 s the two chains stay in step, and the luck of their start decides the whole run. */
export const blockTime = { [base]: 2, [arbitrum]: 0.247 }
/** Shares no factor with the block times, so that submits fall evenly between blocks. */
const submitEveryMs = 173

/** The baseline is the time to the origin's next block and then the destination's. On credit, only the latter. */
export function blockLatency(count: number, onCredit: boolean): Promise<BlockLatency> {
  const credit = { perAccountUsd: 1000, perProjectUsd: 1000, totalUsd: 1000 }
  return withRig({ chainIds: [base, arbitrum], blockTime }, async ({ world, serve }) => {
    if (onCredit) {
      world.config.credit = credit
      for (const chain of world.config.chains)
        chain.confirmationTiers = [{ upToUsd: credit.totalUsd, confirmations: 0 }]
    }
    const [payers, server] = await Promise.all([fundedPayers(world, 1), serve()])
    const [origin, destination] = [watchBlocks(world.chain(base)), watchBlocks(world.chain(arbitrum))]
    const warmUps = 10
    const intents = await signedIntents(server, payers, warmUps + count)
    const timings = await Promise.all(
      intents.map((intent, index) => sleep(index * submitEveryMs).then(() => timeFill(server, intent))),
    )
    await allCompleted(server, intents)
    for (const watcher of [origin, destination]) watcher.stop()

    const samples = timings.slice(warmUps).map(({ submittedAt, filledAt }) => ({
      fill: filledAt - submittedAt,
      wait: destination.nextAfter(onCredit ? submittedAt : origin.nextAfter(submittedAt)) - submittedAt,
    }))
    const fills = samples.map(({ fill }) => fill)
    return {
      p50Ms: median(fills),
      p95Ms: percentile(fills, 0.95),
      blockWaitP50Ms: median(samples.map(({ wait }) => wait)),
      beyondBlocksP50Ms: median(samples.map(({ fill, wait }) => fill - wait)),
    }
  })
}
