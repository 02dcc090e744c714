import { existsSync, mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'jsonc-parser'
import { parseEther } from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { afterAll, expect, test } from 'vitest'
import { bestRoute, completeRoute } from '../support/blanc.ts'
import { approve, balanceOf, newAccount, usdc } from '../support/chains.ts'
import { newFolder } from './folder.ts'

const folder = newFolder()
afterAll(folder.remove)

async function startChains(flags = '') {
  const running = folder.start(`dev --chains-only --port 0 --json ${flags}`.trim())
  return { ...running, ...JSON.parse((await running.printed(/^.*\n/))[0]) }
}

test('the commands run in the folder of `belay dev --chains-only`, and a second start keeps edits', async () => {
  const first = await startChains('--data-dir .')
  const [base, arbitrum] = first.chains
  expect(first.url).toBeUndefined()
  expect(folder.read('.env')).toMatch(/^(BELAY_[A-Z_]+=[\w,]+\n){5}$/)
  await Promise.all([folder.succeed('backup empty.db'), folder.succeed('projects create demo')])
  const { secret: apiKey } = await folder.json('keys create --project demo')

  const serving = folder.start('serve')
  const server = { url: (await serving.printed(/Listening on (\S+)\n/))[1], apiKey }
  const payer = privateKeyToAccount(first.accounts[0].privateKey)
  await approve(base, payer, 'USDC')
  await completeRoute(server, await bestRoute(server, payer), payer)
  expect(await balanceOf(arbitrum, 'ETH', payer.address)).toBe(parseEther('100.01'))
  const { address: to } = newAccount()
  await folder.succeed(`treasury withdraw 5 USDC --chain base --to ${to}`)
  expect(await balanceOf(base, 'USDC', to)).toBe(usdc(5))
  await Promise.all(['doctor', 'deploy', 'audit'].map((command) => folder.succeed(command)))
  await serving.stop()
  expect((await first.stop()).code).toBe(0)

  const proxy = 'http://127.0.0.1:1/proxy'
  const edited = folder.read('belay.jsonc').replace('{', '{ // Mine.\n"logLevel": "warn",')
  folder.write('belay.jsonc', edited.replace(arbitrum.rpcUrl, proxy))
  const env = `${folder.read('.env')}DATABASE_URL=other.db\n`
  folder.write('.env', env)
  const second = await startChains('--data-dir .')
  const config = parse(folder.read('belay.jsonc'))
  expect(config.chains.map(({ rpcUrls }) => rpcUrls[0])).toEqual([
    second.chains[0].rpcUrl,
    proxy,
    second.chains[2].rpcUrl,
  ])
  expect(config.chains.map(({ wsUrls }) => wsUrls[0])).toEqual(second.chains.map(({ wsUrl }) => wsUrl))
  expect(folder.read('belay.jsonc')).toContain('// Mine.\n"logLevel": "warn"')
  expect(folder.read('.env')).toBe(env)
  expect(await balanceOf(second.chains[0], 'USDC', to)).toBe(usdc(5))
  expect((await second.stop()).stderr).toBe(
    `Kept your chains[1].rpcUrls in belay.jsonc. The devnet's is now ["${second.chains[1].rpcUrl}"].\n`,
  )
}, 240_000)

test('without --data-dir the folder lasts as long as the chains', async () => {
  const { dataDir, stop } = await startChains()
  expect(existsSync(join(dataDir, 'belay.jsonc'))).toBe(true)
  await stop()
  expect(existsSync(dataDir)).toBe(false)
}, 120_000)

test('a folder that holds other keys is refused, and left as it was', async () => {
  mkdirSync(join(folder.cwd, 'real'))
  folder.write('real/.env', 'BELAY_ADMIN_TOKEN=mine\n')
  expect(await folder.refusal('dev --chains-only --port 0 --data-dir real')).toContain('real holds .env, which')
  expect(folder.read('real/.env')).toBe('BELAY_ADMIN_TOKEN=mine\n')
})
