import { execFileSync } from 'node:child_process'
import { describe, expect, test } from 'vitest'
import { findIntent } from '../../src/store/intents.ts'
import { askQuote, request } from '../support/blanc.ts'
import { dialects } from '../support/databases.ts'
import { reach, sign } from '../support/intents.ts'
import { spawnServer } from '../support/process.ts'
import { until } from '../support/until.ts'
import { pickyRecipient } from './picky-recipient.ts'
import { on } from './rpc-proxy.ts'
import { type Order, onSend, recipientAt, type Stage, type StageOptions, senderKeys, staged } from './stage.ts'

type Spawned = Awaited<ReturnType<typeof spawnServer>>

/** The stage's own server only quotes and reads. The work is left to real processes. */
function withProcesses(
  options: StageOptions,
  body: (stage: Stage, spawn: (role?: string) => Promise<Spawned>) => Promise<void>,
) {
  return staged(options, async (stage) => {
    const { world } = stage
    const spawned: Spawned[] = []
    world.config.server.workerLeaseMs = 3000
    await world.restart({ role: 'api' })
    const spawn = async (role = 'both') => {
      const server = await spawnServer(world.config, { DATABASE_URL: world.database.url }, ['serve', '--role', role])
      spawned.push(server)
      return server
    }
    await body(stage, spawn).finally(() => Promise.all(spawned.map((server) => server.stop('SIGKILL'))))
  })
}

async function submitTo({ url }: { url: string }, { world }: Stage, { id, route, payer }: Order) {
  const { origins } = await sign(route, payer)
  const body = { intentId: id, signatures: { origin: origins, destination: origins[0] } }
  return (await request({ url, apiKey: world.apiKey }, '/intents', body)).status
}

async function transactionsSent({ node }: Stage['origin']) {
  const counts = await Promise.all(senderKeys.map((key) => node.getTransactionCount(key)))
  return counts[0] + counts[1]
}

describe.concurrent('real processes', () => {
  for (const dialect of dialects)
    test(
      `SIGKILL at each step pays exactly once, on ${dialect}`,
      withProcesses({ dialect }, async (stage, spawn) => {
        const { origin, destination } = stage
        const served = await stage.prepare()
        let server = await spawn('api')
        expect(await submitTo(server, stage, served)).toBe(201)
        await server.stop('SIGKILL')

        // Each process dies at one broadcast: first before the node has the bytes, and then before it hears that it does.
        async function killAt(side: Stage['origin'], call: Parameters<typeof onSend>[0], reachesNode: boolean) {
          let [isBlind, isThere] = [false, false]
          const remove = side.proxy.inject(
            onSend(call, async (_call, forward) => {
              isBlind = true
              if (reachesNode) await forward()
              isThere = true
              return 'hang'
            }),
          )
          const blind = side.proxy.inject(on('eth_getTransactionReceipt', () => (isBlind ? 'hang' : undefined)))
          server = await spawn()
          await until(() => isThere, `the ${call} to be broadcast`)
          await server.stop('SIGKILL')
          remove()
          blind()
        }
        for (const [side, call] of [
          [origin, 'open'],
          [destination, 'fill'],
          [origin, 'release'],
        ] as const)
          for (const reachesNode of [false, true]) await killAt(side, call, reachesNode)
        const refunded = await stage.prepare(recipientAt(await pickyRecipient(destination.chain)))
        await stage.send(refunded)
        await killAt(origin, 'cancel', true)
        await spawn()
        await stage.expectSettled([served], [refunded])
        expect([await transactionsSent(origin), await transactionsSent(destination)]).toEqual([4, 2])
      }),
      // It starts many servers, one after another.
      240_000,
    )

  test(
    'a worker that freezes is replaced, and sends nothing twice when it wakes',
    withProcesses({ dialect: 'postgres' }, async (stage, spawn) => {
      const { origin, destination } = stage
      const frozen = await spawn('worker')
      await until(() => frozen.output.stderr.includes('"job":"engine"'))
      const other = await spawn()
      const orders = [await stage.prepare(), await stage.prepare(), await stage.prepare()]
      const freeze = destination.proxy.inject(
        onSend('fill', () => {
          frozen.child.kill('SIGSTOP')
          freeze()
          return 'reset'
        }),
      )
      // The quote came from a third node.
      expect(await submitTo(other, stage, orders[0])).toBe(201)
      await stage.expectSettled(orders.slice(0, 1))
      expect(other.output.stderr).toContain('"job":"engine"')

      frozen.child.kill('SIGCONT')
      await stage.send(orders[1])
      await stage.expectSettled(orders.slice(0, 2))
      await other.stop('SIGKILL')
      await stage.send(orders[2])
      await stage.expectSettled(orders)
      expect([await transactionsSent(origin), await transactionsSent(destination)]).toEqual([6, 3])
    }),
  )

  test(
    'on SQLite a second worker is refused, and SIGTERM lets a request finish',
    withProcesses({}, async (stage, spawn) => {
      const server = await spawn()
      await expect(spawn('worker')).rejects.toThrow('Another worker is using')

      const order = await stage.prepare()
      const signalled = stage.destination.proxy.inject(
        on('eth_call', async ({ params }) => {
          if (!('from' in (params[0] as object))) return undefined
          signalled()
          server.child.kill('SIGTERM')
          await until(
            () =>
              fetch(server.url).then(
                () => false,
                () => true,
              ),
            'the listener to close',
          )
          return undefined
        }),
      )
      expect(await submitTo(server, stage, order)).toBe(201)
      expect((await server.exited).code).toBe(0)
      await stage.world.restart()
      await stage.expectSettled([order])
    }),
  )

  test.runIf(process.platform === 'linux')(
    'a full disk gives 503, and the server goes on once there is room',
    withProcesses({}, async (stage, spawn) => {
      const server = await spawn()
      const limitFiles = (bytes: string) => execFileSync('prlimit', [`--pid=${server.child.pid}`, `--fsize=${bytes}:`])
      const [underway, refused] = [await stage.prepare(), await stage.prepare()]
      let isFull = false
      stage.destination.proxy.inject(
        on(
          'eth_sendRawTransaction',
          () => {
            limitFiles('0')
            isFull = true
            return undefined
          },
          1,
        ),
      )
      expect(await submitTo(server, stage, underway)).toBe(201)
      await until(() => isFull)
      expect(await submitTo(server, stage, refused)).toBe(503)
      expect((await askQuote({ ...stage.world, url: server.url }, refused.payer)).status).toBe(503)
      expect(await findIntent(stage.world.core.db, refused.id)).toBeUndefined()

      limitFiles('unlimited')
      await reach(stage.world, underway.id, 'COMPLETED')
      expect(await submitTo(server, stage, refused)).toBe(201)
      await stage.expectSettled([underway, refused])
    }),
  )

  test(
    'an unreachable PostgreSQL gives 503, and the server goes on once it is back',
    staged({ dialect: 'postgres' }, async (stage) => {
      const { world } = stage
      const [underway, refused] = [await stage.prepare(), await stage.prepare()]
      let isDown = false
      stage.destination.proxy.inject(
        on(
          'eth_sendRawTransaction',
          async () => {
            await world.database.postgres.halt()
            isDown = true
            return undefined
          },
          1,
        ),
      )
      await stage.send(underway)
      await until(() => isDown)
      const answers = [await submitTo(world, stage, refused), (await askQuote(world, refused.payer)).status]
      await world.database.postgres.resume()
      expect(answers).toEqual([503, 503])
      await until(async () => (await submitTo(world, stage, refused)) === 201)
      await stage.expectSettled([underway, refused])
    }),
  )
})
