import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { promisify } from 'node:util'
import { formatUnits } from 'viem'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { parse } from 'yaml'
import { devServerKeys } from '../../src/cli/wiring/dev-project.ts'
import { usdToNumber } from '../../src/domain/money.ts'
import { packagePath } from '../../src/runtime/package-root.ts'
import { newFolder } from '../cli/folder.ts'
import { startRpcProxy } from '../faults/rpc-proxy.ts'
import { request } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, fund, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { hasPostgres } from '../support/installed-postgres.ts'
import { complete, quote, reach, submit } from '../support/intents.ts'
import { freePort } from '../support/ports.ts'
import { devKeysEnv } from '../support/process.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'

const adminToken = 'the-admin-token'
const payer = newAccount()
const read = (path: string) => readFileSync(packagePath(path), 'utf8')
const spans = []
const collector = createServer(async (incoming, response) => {
  const { resourceSpans } = await json(incoming)
  if (incoming.url === '/v1/traces') spans.push(...resourceSpans.flatMap((entry) => entry.scopeSpans[0].spans))
  response.end('{}')
})
let world: World
let proxy: Awaited<ReturnType<typeof startRpcProxy>>

const restart = () => world.restart({ keys: { ...devServerKeys(world.devnet), adminToken } })

beforeAll(async () => {
  await once(collector.listen(0, '127.0.0.1'), 'listening')
  world = await startWorld({
    dialect: dialects.at(-1),
    chainIds: [base, arbitrum],
    async configure(config) {
      proxy = await startRpcProxy(config.chains[1].rpcUrls[0])
      Object.assign(config.chains[1], { rpcUrls: [proxy.url], wsUrls: [] })
      config.server.openAdmin = false
      config.tracing = { endpoint: `http://127.0.0.1:${collector.address().port}` }
      config.rebalancing = { dryRun: true, targets: [{ chainId: base, token: 'USDC', min: 1, target: 2 }] }
    },
  })
  await fund(world.chain(base), payer, { USDC: usdc(1000) })
})
afterAll(async () => {
  await world?.stop()
  await proxy?.stop()
  collector.close()
})

const getMetrics = (token: string, url = world.url) =>
  fetch(`${url}/metrics`, { headers: { authorization: `Bearer ${token}` } })

async function scrape(url?: string): Promise<Record<string, number>> {
  const samples = (await (await getMetrics(adminToken, url)).text()).matchAll(/^(belay_\S+) (\S+)$/gm)
  return Object.fromEntries([...samples].map(([, name, value]) => [name, Number(value)]))
}

test('metrics need the admin token, and nobody has it when none is set', async () => {
  for (const token of ['', 'undefined']) expect((await getMetrics(token)).status).toBe(403)
  await restart()
  for (const token of ['', world.apiKey, `${adminToken}x`]) expect((await getMetrics(token)).status).toBe(401)
  expect((await getMetrics(adminToken)).status).toBe(200)
  for (const path of ['/healthz', '/readyz']) expect((await fetch(world.url + path)).status).toBe(200)
})

test('metrics follow an intent, and another process gives the same totals', async () => {
  const destination = nodeOf(world.chain(arbitrum))
  const origin = nodeOf(world.chain(base))
  await destination.setAutomine(false)
  const route = await submit(world, await quote(world, payer), payer)
  await until(async () => (await destination.getTxpoolStatus()).pending > 0, 'the fill to be sent')
  await expect.poll(scrape).toMatchObject({ 'belay_intents_open{status="PENDING"}': 1, belay_exposure_usd: 0 })
  await origin.setAutomine(false)
  await destination.setAutomine(true)
  await destination.mine({ blocks: 1 })
  await reach(world, route.id, 'FILLED')
  await expect
    .poll(async () => (await scrape()).belay_exposure_usd)
    .toBeCloseTo(usdToNumber(route.origins[0].valueUsd), 5)
  await origin.setAutomine(true)
  await origin.mine({ blocks: 1 })
  await reach(world, route.id, 'COMPLETED')

  const stock = Number(formatUnits(await balanceOf(world.chain(base), 'USDC', world.treasury), 6))
  const totals = {
    'belay_intents_total{status="COMPLETED"}': 1,
    'belay_inventory{chain="8453",token="USDC"}': stock,
    belay_fill_seconds_count: 1,
    belay_exposure_usd: 0,
    belay_webhook_backlog: 0,
  }
  await expect.poll(scrape).toMatchObject({ ...totals, 'belay_quote_seconds_count{outcome="ok"}': 1 })
  const peer = await world.startPeer({ role: 'api', keys: { senders: [], attesters: [], adminToken } })
  await expect
    .poll(() => scrape(peer.url))
    .toMatchObject(totals)
    .finally(peer.stop)
})

test('the alert rules and the manual name only metrics that exist', async () => {
  const exposed = Object.keys(await scrape()).map((sample) => sample.split('{')[0])
  const rules = parse(read('examples/alerts.yml')).groups[0].rules
  const named = rules.flatMap(({ expr }) => expr.match(/belay_\w+/g) ?? [])
  expect(named.length).toBeGreaterThan(10)
  expect(named.filter((name) => !exposed.includes(name))).toEqual([])
  const families = new Set(exposed.map((name) => name.replace(/_(bucket|sum|count)$/, '')))
  expect(new Set(read('docs/operate/monitoring.md').match(/belay_\w+/g))).toEqual(families)
})

test('traces of a request and of an intent reach the collector', async () => {
  const { id } = await complete(world, payer)
  const traceId = 'ab'.repeat(16)
  await fetch(`${world.url}/intents/${id}`, {
    headers: { 'x-api-key': world.apiKey, traceparent: `00-${traceId}-${'cd'.repeat(8)}-01` },
  })
  await restart()
  const lives = spans.filter((span) => span.name === 'intent' && JSON.stringify(span.attributes).includes(id))
  expect(lives).toHaveLength(1)
  expect(lives[0].events.map(({ name }) => name)).toEqual(expect.arrayContaining(['delivered', 'COMPLETED']))
  expect(spans.find((span) => span.traceId === traceId).name).toMatch(/^GET \/intents\/:/)
  expect(JSON.stringify(spans)).not.toContain(world.apiKey)
})

test("the image's files and commands serve with the compose file's settings", async () => {
  const dockerfile = read('Dockerfile')
  const { belay: service, postgres } = parse(read('compose.yaml')).services
  const root = newFolder()
  const inImage = (path: string) => path.replace(/^\//, `${root.cwd}/`)
  const execForm = (pattern: RegExp) => JSON.parse(pattern.exec(dockerfile)[1]).slice(1).map(inImage)
  for (const path of ['/app', '/etc/belay']) mkdirSync(inImage(path), { recursive: true })
  for (const [, list] of dockerfile.matchAll(/^COPY --from=build (.*) \S+$/gm))
    for (const path of list.split(' ')) {
      const source = packagePath(path.replace('/app/', ''))
      if (path.endsWith('node_modules')) symlinkSync(source, inImage(path))
      else cpSync(source, inImage(path), { recursive: true })
    }
  const { tracing: _tracing, ...config } = world.config
  root.write(join('.', service.volumes[0].split(':')[1]), JSON.stringify(config))

  const [actual, wanted] = [new URL(world.database.url), new URL(service.environment.DATABASE_URL)]
  expect(wanted).toMatchObject({ hostname: 'postgres', username: postgres.environment.POSTGRES_USER })
  expect(service.environment.PGPASSWORD).toBe(postgres.environment.POSTGRES_PASSWORD)
  const imageEnv = Object.fromEntries(
    [.../^ENV (.*)/m.exec(dockerfile)[1].matchAll(/(\w+)=(\S+)/g)].map(([, name, value]) => [name, inImage(value)]),
  )
  const env = {
    ...imageEnv,
    ...devKeysEnv,
    BELAY_HOST: '127.0.0.1',
    BELAY_PORT: String(await freePort()),
    DATABASE_URL: Object.assign(wanted, { host: actual.host, pathname: actual.pathname }).href,
    PGPASSWORD: actual.password,
  }
  const run = (args: string[]) => promisify(execFile)(process.execPath, args, { cwd: root.cwd, env })
  const healthCheck = execForm(/^HEALTHCHECK .*CMD (.*)/m)
  const server = run([...execForm(/^ENTRYPOINT (.*)/m), ...service.command])
  try {
    await Promise.race([once(server.child.stdout, 'data'), server])
    await run(healthCheck)
    const url = `http://127.0.0.1:${env.BELAY_PORT}`
    for (const path of ['/readyz', '/chains', '/openapi.json'])
      expect((await request({ url, apiKey: world.apiKey }, path)).status).toBe(200)
  } finally {
    server.child.kill('SIGTERM')
    await server.finally(root.remove)
  }
})

test.runIf(hasPostgres)('a silent chain and a stopped database hang neither metrics nor readiness', async () => {
  const readiness = async () => {
    const response = await fetch(`${world.url}/readyz`)
    return { status: response.status, ...(await response.json()) }
  }
  proxy.inject(() => 'hang')
  await expect.poll(readiness).toMatchObject({
    status: 200,
    chains: { [base]: true, [arbitrum]: false },
    closedLanes: [{ chainId: arbitrum, cause: 'chain-unavailable' }],
  })
  const metrics = await scrape()
  expect(metrics).toMatchObject({
    'belay_source_up{source="chain:42161"}': 0,
    'belay_source_up{source="chain:8453"}': 1,
  })
  // What is read from the chain is left out. What the process knows of its URL and its lane is not.
  const ofSilentChain = Object.keys(metrics).filter((name) => name.includes('chain="42161"'))
  expect(ofSilentChain.filter((name) => !name.startsWith('belay_rpc_'))).toEqual([
    'belay_lane_closed{chain="42161",token="",stops="all",cause="chain-unavailable"}',
  ])
  expect(ofSilentChain).toContain('belay_rpc_usable{chain="42161",url="0"}')

  await world.database.postgres.halt()
  const [during, ready] = await Promise.all([scrape(), readiness()]).finally(world.database.postgres.resume)
  expect(during['belay_source_up{source="database"}']).toBe(0)
  expect(ready).toMatchObject({ status: 503, database: false })
})
