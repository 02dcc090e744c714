import { execFile } from 'node:child_process'
import { existsSync, readFileSync, realpathSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { expect, onTestFinished, test } from 'vitest'
import { createEndpoint } from '../../src/store/webhooks/endpoints.ts'
import { newSecret } from '../../src/webhooks/signing.ts'
import { outage } from '../faults/rpc-proxy.ts'
import { delivered, onSend, staged } from '../faults/stage.ts'
import { balanceOf } from '../support/chains.ts'
import { postgresPrograms } from '../support/installed-postgres.ts'
import { reach } from '../support/intents.ts'
import { createDatabase } from '../support/postgres.ts'
import { until } from '../support/until.ts'
import { startReceiver } from '../webhooks/receiver.ts'
import { operatorOf } from './fixtures.ts'

// The folder on PATH may hold links to the server's programs only.
const programs = postgresPrograms && dirname(realpathSync(join(postgresPrograms, 'postgres')))
const manual = readFileSync(new URL('../../docs/operate/restore.md', import.meta.url), 'utf8')

/** Runs the manual's own line for a program. */
async function runAsDocumented(program: string, cwd: string, urls: Record<string, string>) {
  const line = manual.split('\n').find((text) => text.startsWith(`${program} `))
  if (!line) throw new Error(`docs/operate/restore.md gives no ${program} command.`)
  await promisify(execFile)('sh', ['-c', line], {
    cwd,
    env: { PATH: programs + delimiter + process.env.PATH, ...urls },
  })
}

test.runIf(programs && existsSync(join(programs, 'pg_dump')))(
  'after pg_restore, what was filled since the dump is paid for once, and no event id comes again',
  staged({ dialect: 'postgres' }, async (stage) => {
    const { world } = stage
    const receiver = await startReceiver()
    onTestFinished(() => receiver.stop())
    const endpoint = { projectId: world.projectId, url: receiver.url, filter: { types: ['intent-status' as const] } }
    await createEndpoint(world.core.db, { ...endpoint, keys: { secret: newSecret() } }, 1)
    const toldOfEnd = (id: string) =>
      until(
        () => receiver.events().some(({ data }) => data.intentId === id && data.status === 'COMPLETED'),
        'the webhook',
      )
    const { cwd } = operatorOf(world)

    await world.restart({ role: 'api' })
    const order = await stage.order()
    await runAsDocumented('pg_dump', cwd, { DATABASE_URL: world.database.url })
    // The release is kept back, so that the restored database has a fill to collect for.
    const sendReleases = stage.origin.proxy.inject(onSend('release', outage))
    await world.restart()
    const { fill } = (await reach(world, order.id, 'FILLED')).progress
    await until(() => receiver.events().some(({ data }) => data.status === 'FILLED'), 'the webhook')
    await world.server.stop()
    sendReleases()
    expect(await stage.received(order)).toBe(delivered)
    expect(await balanceOf(stage.origin.chain, 'USDC', stage.origin.chain.contracts.escrow)).toBe(order.paid)
    const [dumped, ...forgotten] = receiver.events()
    receiver.requests.length = 0

    world.database.url = await createDatabase(world.database.url)
    await runAsDocumented('pg_restore', cwd, { NEW_DATABASE_URL: world.database.url })
    await world.restart({ role: 'api' })
    expect((await stage.progressOf(order)).status).toBe('PENDING')
    await world.server.stop()
    expect(await operatorOf(world).json('recover')).toMatchObject({ ok: true, done: true })
    await world.restart()
    expect((await reach(world, order.id, 'COMPLETED')).progress.fill.txHash).toBe(fill.txHash)
    const next = await stage.order()
    await stage.expectSettled([order, next])

    await Promise.all([order.id, next.id].map(toldOfEnd))
    const newIds = receiver.events().flatMap(({ eventId }) => (eventId === dumped.eventId ? [] : Number(eventId)))
    expect(Math.min(...newIds)).toBeGreaterThan(Number(forgotten.at(-1).eventId))
  }),
)
