import { exec, execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { promisify } from 'node:util'
import { parseEther } from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { afterAll, expect, test } from 'vitest'
import { bestRoute, completeRoute, request } from '../support/blanc.ts'
import { approve, arbitrum, balanceOf, base, nodeOf } from '../support/chains.ts'
import { freePort } from '../support/ports.ts'
import { newFolder } from './folder.ts'

const folder = newFolder()
afterAll(folder.remove)

function processes() {
  const lines = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,stat=,args='], { encoding: 'utf8' }).trim().split('\n')
  return lines.map((line) => line.trim().split(/\s+/)).filter(([, , state]) => !state.startsWith('Z'))
}

async function expectCleanStop(running: ReturnType<typeof folder.start>, signal: NodeJS.Signals) {
  const children = processes()
    .filter(([, parent]) => Number(parent) === running.child.pid)
    .map(([pid]) => pid)
  expect(children.length).toBeGreaterThanOrEqual(3)
  expect((await running.stop(signal)).code).toBe(0)
  await expect.poll(() => processes().filter(([pid]) => children.includes(pid))).toEqual([])
}

test('belay dev prints one JSON line, and keeps its chains and database across a restart', async () => {
  const first = folder.start('dev --port 0 --json --data-dir kept')
  const ready = JSON.parse((await first.printed(/^.*\n/))[0])
  expect(ready.chains.map(({ id }) => id)).toEqual([8453, 42161, 10])
  expect(ready.accounts).toHaveLength(5)
  const chain = (id: number) => ready.chains.find((entry) => entry.id === id)
  const payer = privateKeyToAccount(ready.accounts[0].privateKey)
  await approve(chain(base), payer, 'USDC')
  const route = await bestRoute(ready, payer)
  expect(route.cost.fees.breakdown.gas.usd).toBeGreaterThan(0.001)
  expect(route.cost.fees.breakdown.gas.usd).toBeLessThan(0.05)
  await completeRoute(ready, route, payer)
  expect(await (await fetch(`${ready.url}/metrics`)).text()).toContain('belay_intents_total{status="COMPLETED"} 1\n')
  await expectCleanStop(first, 'SIGINT')
  expect(first.output.stdout.split('\n')).toHaveLength(2)

  const second = folder.start('dev --port 0 --data-dir kept --block-time 0.2')
  const [curl, url] = await second.printed(/curl -s (\S+)\/quotes .*\n/)
  const { stdout } = await promisify(exec)(curl, { env: { PATH: process.env.PATH } })
  expect(JSON.parse(stdout).routes[0].cost.output).toMatchObject([{ amount: '10000000000000000' }])
  expect((await request({ url, apiKey: ready.apiKey }, `/intents/${route.intentId}`)).body.status).toBe('COMPLETED')
  const resumed = { ...chain(arbitrum), rpcUrl: /\(42161\) +(\S+)/.exec(second.output.stdout)[1] }
  expect(await balanceOf(resumed, 'ETH', payer.address)).toBe(parseEther('100.01'))
  const height = await nodeOf(resumed).getBlockNumber()
  await expect.poll(() => nodeOf(resumed).getBlockNumber()).toBeGreaterThan(height + 2n)
  await expectCleanStop(second, 'SIGTERM')
}, 240_000)

test('belay dev --realistic refuses a port that leaves no room for its providers', async () => {
  expect(await folder.refusal('dev --realistic --port 65530')).toContain('--port can be 65529 at most')
})

test('belay dev names a port that is in use', async () => {
  const port = await freePort()
  const taken = createServer().listen(port, '127.0.0.1')
  await once(taken, 'listening')
  const said = await folder.refusal(`dev --port ${port}`).finally(() => taken.close())
  expect(said).toBe(`belay: Port ${port} on 127.0.0.1 is in use. Choose another with --port.\n`)
})
