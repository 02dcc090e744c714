import { describe, expect, test } from 'vitest'
import { runRecovery } from '../../src/cli/wiring/recovery.ts'
import { createLogger } from '../../src/runtime/log.ts'
import { partitionOf } from '../../src/runtime/partitions.ts'
import { storedClosures } from '../../src/store/closures.ts'
import { reach as reachDeposits, register, setUp, transfer } from '../deposits/fixtures.ts'
import { balanceOf, newAccount, usdc } from '../support/chains.ts'
import { reach } from '../support/intents.ts'
import { spawnServer } from '../support/process.ts'
import { until } from '../support/until.ts'
import { confirm, newUser, sponsored, transfer as transferCall } from '../wallet/fixtures.ts'
import { delivered, type Order, type Stage, type StageOptions, staged } from './stage.ts'

/** The worker of each partition of a job, once this many workers hold them all evenly. */
function holders({ world }: Stage, job: string, workers: number) {
  const { db } = world.core
  return until(async () => {
    const rows = (await db.sql.select().from(db.tables.partitions)).filter((row) => row.job === job)
    const held = new Map(rows.map(({ number, worker }) => [number, worker]))
    const isEven = ({ worker }) =>
      worker && rows.filter((row) => row.worker === worker).length * workers === rows.length
    return rows.length > 0 && rows.every(isEven) && held
  }, `${workers} workers to share ${job}`)
}

/** Prepares orders until each of two workers would follow this many. */
async function ordersForBoth(stage: Stage, each: number) {
  const held = await holders(stage, 'engine', 2)
  const byWorker = new Map([...held.values()].map((worker) => [worker, [] as Order[]]))
  let payer = await stage.newPayer()
  while ([...byWorker.values()].some((orders) => orders.length < each)) {
    const order = await stage.prepare({}, payer)
    const orders = byWorker.get(held.get(partitionOf(order.id)))
    if (orders.length === each) continue
    orders.push(order)
    payer = await stage.newPayer()
  }
  return [...byWorker.values()].flat()
}

/** A second worker joins the stage's own, with a log of its own. */
function withPeer(
  options: StageOptions,
  body: (stage: Stage, peer: { logLines: string[]; restart() }) => Promise<void>,
) {
  return staged({ ...options, dialect: 'postgres' }, async (stage) => {
    const logLines: string[] = []
    const log = createLogger('info', { write: (line) => void logLines.push(line) })
    let server = await stage.world.startPeer({ role: 'worker', log })
    async function restart() {
      await server.stop()
      server = await stage.world.startPeer({ role: 'worker', log })
    }
    await body(stage, { logLines, restart }).finally(() => server.stop())
  })
}

async function paidOut(stage: Stage, orders: Order[]) {
  return (await Promise.all(orders.map(stage.received))).filter((amount) => amount === delivered).length
}

const fast = { finalityDepth: 12, confirmationTiers: [{ upToUsd: 1000, confirmations: 1 }] }

describe('two workers on postgres', () => {
  test(
    'both advance intents, deposits and wallet calls',
    withPeer({}, async (stage, peer) => {
      const { world, origin, destination } = stage
      const didBoth = (msg: string) =>
        [world.logLines, peer.logLines].every((lines) => lines.some((line) => JSON.parse(line).msg === msg))
      const orders = await ordersForBoth(stage, 2)
      await Promise.all(orders.map(stage.send))
      await stage.expectSettled(orders)
      expect(didBoth('Intent changed')).toBe(true)

      await Promise.all(['deposits', 'wallet-calls'].map((job) => holders(stage, job, 2)))
      await setUp(world, {})
      async function deposit() {
        const { address, recipient } = await register(world)
        await transfer(origin.chain, 'USDC', address, usdc(10))
        const [{ destinationAmount }] = await reachDeposits(world, address, 'completed')
        expect(await balanceOf(destination.chain, 'USDC', recipient)).toBe(BigInt(destinationAmount))
        expect(await balanceOf(origin.chain, 'USDC', address)).toBe(0n)
      }
      async function call() {
        const [user, payee] = [await newUser(world, { USDC: usdc(10) }), newAccount().address]
        const calls = [transferCall(origin.chain.tokens.USDC, payee, usdc(3))]
        await confirm(world, user.client, { calls, capabilities: sponsored(world) })
        expect(await balanceOf(origin.chain, 'USDC', payee)).toBe(usdc(3))
      }
      // Which worker a row goes to is a matter of its id.
      await Promise.all([
        until(() => deposit().then(() => didBoth('Deposit changed')), 'both to take a deposit'),
        until(() => call().then(() => didBoth('Wallet call changed')), 'both to take a wallet call'),
      ])
    }),
  )

  // Each order is worth about $30.
  test(
    'never pass a tier together, nor after both restart',
    withPeer({ chain: { ...fast, confirmationTiers: [{ upToUsd: 70, confirmations: 1 }] } }, async (stage, peer) => {
      const { world, origin } = stage
      const orders = await ordersForBoth(stage, 3)
      await origin.node.setAutomine(false)
      await Promise.all(orders.map(stage.send))
      await until(async () => {
        await origin.node.mine({ blocks: Number((await origin.node.getTxpoolStatus()).pending > 0) })
        return (await Promise.all(orders.map(stage.progressOf))).every(({ origins }) => origins[0].claim)
      }, 'the escrows to open')
      await until(async () => (await paidOut(stage, orders)) >= 2, 'two fills')
      await Promise.all([world.restart(), peer.restart()])
      await holders(stage, 'engine', 2)
      await stage.polled(origin.proxy, 40)
      expect(await paidOut(stage, orders)).toBe(2)

      await stage.whileMining(Promise.all(orders.map(({ id }) => reach(world, id))))
      await stage.expectSettled(orders)
      expect(await world.core.db.sql.select().from(world.core.db.tables.stakes)).toEqual([])
    }),
  )

  test(
    'never pass a credit cap together',
    withPeer(
      {
        chain: { confirmationTiers: [{ upToUsd: 1000, confirmations: 0 }] },
        configure: (config) =>
          Object.assign(config, { credit: { perAccountUsd: 40, perProjectUsd: 100, totalUsd: 100 } }),
      },
      async (stage) => {
        const orders = await ordersForBoth(stage, 4)
        await stage.origin.node.setAutomine(false)
        await Promise.all(orders.map(stage.send))
        await until(async () => (await paidOut(stage, orders)) >= 3, 'three fills on credit')
        await stage.polled(stage.origin.proxy, 40)
        expect(await paidOut(stage, orders)).toBe(3)
        await stage.whileMining(Promise.all(orders.map(({ id }) => reach(stage.world, id))))
        await stage.expectSettled(orders)
      },
    ),
  )

  test(
    "keep a lane closed for each other's intents, also while those change hands",
    withPeer(
      {
        configure(config) {
          config.attestation.attesters = [{ address: newAccount().address, url: `${config.chains[0].rpcUrls[0]}/none` }]
        },
      },
      async (stage, peer) => {
        const { world } = stage
        const causes = async () => (await storedClosures(world.core.db)).map(({ cause }) => cause)
        await reach(world, (await stage.order()).id, 'FILLED')
        await until(async () => (await causes()).length > 0, 'the lane to close')
        for (const restart of [peer.restart, world.restart]) {
          await restart()
          for (let looks = 0; looks < 10; looks++) {
            expect(await causes()).toEqual(['no-attestation'])
            await stage.polled(stage.origin.proxy, 4)
          }
        }
      },
    ),
  )

  for (const [fate, signal] of [
    ['killed', 'SIGKILL'],
    ['frozen', 'SIGSTOP'],
  ] as const)
    test(
      `finish the intents of one that is ${fate}`,
      staged({ dialect: 'postgres', chain: fast }, async (stage) => {
        const { world } = stage
        const config = { ...world.config, server: { ...world.config.server, workerLeaseMs: 5000 } }
        const victim = await spawnServer(config, { DATABASE_URL: world.database.url }, ['serve', '--role', 'worker'])
        try {
          const orders = await ordersForBoth(stage, 2)
          await Promise.all(orders.map(stage.send))
          for (const { id } of orders) await reach(world, id, 'FILLED')
          await until(() => victim.output.stderr.includes('Intent changed'), 'the other worker to fill one')
          victim.child.kill(signal)
          await stage.whileMining(Promise.all(orders.map(({ id }) => reach(world, id))))
          await stage.expectSettled(orders)
          if (fate === 'killed') return

          // Awake, it takes a share again, and what it remembers changes nothing.
          victim.child.kill('SIGCONT')
          const later = await ordersForBoth(stage, 1)
          await Promise.all(later.map(stage.send))
          await stage.whileMining(Promise.all(later.map(({ id }) => reach(world, id))))
          await stage.expectSettled([...orders, ...later])
        } finally {
          await victim.stop('SIGKILL')
        }
      }),
    )
})

test(
  "recovery beside a server on postgres takes none of the server's work",
  staged({ dialect: 'postgres', chain: fast }, async (stage) => {
    const { world } = stage
    const jobsTaken = () => world.logLines.filter((line) => JSON.parse(line).msg === 'Took a job')
    const order = await stage.order()
    await reach(world, order.id, 'FILLED')
    const before = jobsTaken()
    expect(before).not.toEqual([])
    const report = await runRecovery(world.core, { sinceMs: 0, dryRun: false, waitMs: 2000 })
    expect(report.openIntents).toEqual([order.id])
    expect(jobsTaken()).toEqual(before)
    await stage.whileMining(reach(world, order.id))
    await stage.expectSettled([order])
  }),
)
