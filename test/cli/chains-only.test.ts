import { existsSync, mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'jsonc-parser'
import { parseEther } from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { afterAll, expect, test } from 'vitest'
import { promptAnswers } from '../../src/config/presets/answers.ts'
import { connect } from '../../src/devnet/node.ts'
import { presetPace } from '../../src/devnet/realistic.ts'
import { latestRound } from '../devnet/reads.ts'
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

test('--realistic puts its settings into a kept folder, and a plain start takes them out', async () => {
  const written = () => parse(folder.read('modes/belay.jsonc'))
  const withoutUrls = (config) => ({ ...config, chains: config.chains.map(({ rpcUrls, wsUrls, ...rest }) => rest) })
  const ethPrices = ({ chains }) =>
    Promise.all(chains.map(async (chain) => (await latestRound(chain, chain.feeds.WETH)).answer))
  await (await startChains('--data-dir modes')).stop()
  const plain = written()

  const realistic = await startChains('--data-dir modes --realistic')
  const arbitrum = realistic.chains[1]
  expect(written()).toMatchObject(promptAnswers)
  expect(written().chains[1]).toMatchObject({ ...presetPace(arbitrum.id), rpcUrls: [arbitrum.providerUrl], wsUrls: [] })
  expect(new Set(await ethPrices(realistic)).size).toBe(3)
  const { address } = realistic.accounts[0]
  expect(await balanceOf({ ...arbitrum, rpcUrl: arbitrum.providerUrl }, 'ETH', address)).toBe(parseEther('100'))
  await Promise.all(Array.from({ length: 60 }, () => connect(arbitrum.rpcUrl).getBalance({ address })))
  expect(await realistic.stop()).toMatchObject({ code: 0, stderr: '' })

  const again = await startChains('--data-dir modes')
  expect(withoutUrls(written())).toEqual(withoutUrls(plain))
  expect(new Set(await ethPrices(again)).size).toBe(1)
  await again.stop()
}, 120_000)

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
