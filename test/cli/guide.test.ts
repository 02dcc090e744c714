import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { encodeFunctionData, parseAbi, parseEther, toHex } from 'viem'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { presets } from '../../src/config/presets/networks.ts'
import { mint } from '../../src/devnet/controls.ts'
import { type Devnet, startDevnet } from '../../src/devnet/devnet.ts'
import { packagePath } from '../../src/runtime/package-root.ts'
import { bestRoute, completeRoute, request } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, fund, newAccount, nodeOf, send, usdc } from '../support/chains.ts'
import { newFolder } from './folder.ts'

const guide = readFileSync(packagePath('docs/operate/deployment.md'), 'utf8')
const commands = [...guide.matchAll(/```sh\n(.*?)```/gs)].flatMap(([, block]) => block.trim().split('\n'))
const folder = newFolder({ BELAY_PORT: '0' })
const payer = newAccount()
let devnet: Devnet

/** Puts the devnet's feeds and Uniswap where the preset says that they are. */
async function imitate(chain, preset) {
  const node = nodeOf(chain)
  const copy = async (from, address) => node.setCode({ address, bytecode: await node.getCode({ address: from }) })
  await fund(chain, payer, { ETH: parseEther('1') })
  for (const [address, usd] of [
    [preset.feeds.ETH.address, 3000n],
    [preset.feeds.USDC.address, 1n],
    [preset.sequencerFeed, 0n],
  ]) {
    await copy(chain.feeds.WETH, address)
    await node.setStorageAt({ address, index: 0, value: toHex(8, { size: 32 }) })
    // The last argument is when the round started: the sequencer has been up for long.
    const data = encodeFunctionData({
      abi: parseAbi(['function updateRoundData(uint80, int256, uint256, uint256)']),
      args: [1n, usd * 10n ** 8n, BigInt(Math.floor(Date.now() / 1000)), 1n],
    })
    await send(chain, payer, { to: address, data })
  }
  await copy(chain.contracts.uniswapFactory, preset.uniswap.factory)
  await copy(chain.contracts.quoter, preset.uniswap.quoter)
  await copy(chain.contracts.swapRouter, preset.uniswap.router)
}

beforeAll(async () => {
  devnet = await startDevnet({ deployBelay: false, chainIds: [base, arbitrum] })
  await Promise.all([imitate(devnet.chain(base), presets.base), imitate(devnet.chain(arbitrum), presets.arbitrum)])
  await fund(devnet.chain(base), payer, { USDC: usdc(1000) })
})
afterAll(() => Promise.all([folder.remove(), devnet?.stop()]))

function editAsTheGuideSays() {
  const blanks = {
    BASE_RPC_URL: devnet.chain(base).rpcUrl,
    ARBITRUM_RPC_URL: devnet.chain(arbitrum).rpcUrl,
  }
  folder.write(
    '.env',
    folder.read('.env').replace(/^(\w+)=$/gm, (_line, name) => `${name}=${blanks[name] ?? ''}`),
  )
  folder.write('belay.jsonc', folder.read('belay.jsonc').replace(/"finalityDepth": \d+/g, '"finalityDepth": 1'))
}

test('the deployment guide works, command by command', async () => {
  const left = [...commands]
  const next = (start: string) => {
    expect(left[0]).toMatch(new RegExp(`^belay ${start}`))
    return left.shift().replace('belay ', '')
  }
  const onEachChain = <Result>(work: (chain) => Promise<Result>) => Promise.all(devnet.chains.map(work))
  const serve = async () => {
    const running = folder.start(next('serve'))
    return { ...running, url: (await running.printed(/Listening on (\S+)\n/))[1] }
  }

  const welcome = await folder.succeed(next('init'))
  const [owner, ...others] = welcome.match(/0x[0-9a-f]{40}/g)
  const treasury = others.pop()
  for (const name of ['.env', 'owner.key']) expect(statSync(join(folder.cwd, name)).mode & 0o777).toBe(0o600)
  const secrets = (folder.read('.env') + folder.read('owner.key')).match(/[0-9a-f]{48,}/g)
  expect(secrets).toHaveLength(6)
  expect(await folder.refusal('deploy')).toContain('chains[0].rpcUrls[0]: needs the variable BASE_RPC_URL')
  editAsTheGuideSays()

  const dryRun = await folder.succeed(next('deploy --dry-run'))
  expect(await folder.refusal('deploy')).toMatch(/has 0\. Send it more/)
  await onEachChain(async (chain) => {
    expect(await nodeOf(chain).getCode({ address: treasury })).toBeUndefined()
    const cost = new RegExp(`${chain.name}: \\d+ steps will cost about ([\\d.]+)`).exec(dryRun)[1]
    await mint(chain, 'ETH', owner, 2n * parseEther(cost))
  })
  const firstBlock = await nodeOf(devnet.chain(base)).getBlockNumber()
  expect(await folder.succeed(next('deploy$'))).toMatch(/Base: \[1\/\d+\] Deploy Escrow/)
  const node = nodeOf(devnet.chain(base))
  let gasUsed = 0
  for (let blockNumber = await node.getBlockNumber(); blockNumber > firstBlock; blockNumber--)
    gasUsed += Number((await node.getBlock({ blockNumber })).gasUsed)
  expect(Math.abs(Number(/Base: .*\((\d+) gas\)/.exec(dryRun)[1]) / gasUsed - 1)).toBeLessThan(0.2)
  const nonces = () => onEachChain((chain) => nodeOf(chain).getTransactionCount({ address: owner }))
  const sent = await nonces()
  expect((await folder.json('deploy')).chains.map((chain) => chain.steps)).toEqual([[], []])
  expect(await nonces()).toEqual(sent)

  expect(await folder.succeed(next('treasury show'))).toContain(treasury)
  await onEachChain(async (chain) => {
    for (const holder of [...others, treasury]) await mint(chain, 'ETH', holder, parseEther('1'))
  })
  expect(await folder.succeed(next('doctor'))).toContain('Failures: 0')
  await folder.succeed(next('projects create'))
  const [apiKey] = /belay_\w+/.exec(await folder.succeed(next('keys create')))

  const first = await serve()
  const before = await balanceOf(devnet.chain(arbitrum), 'ETH', payer.address)
  const route = await bestRoute({ url: first.url, apiKey }, payer)
  await completeRoute({ url: first.url, apiKey }, route, payer)
  const paid = usdc(1000) - (await balanceOf(devnet.chain(base), 'USDC', payer.address))
  expect(await balanceOf(devnet.chain(arbitrum), 'ETH', payer.address)).toBe(before + parseEther('0.01'))
  expect(paid).toBeGreaterThan(usdc(30))
  expect(await balanceOf(devnet.chain(base), 'USDC', treasury)).toBe(paid)
  expect(await folder.succeed(next('intents list'))).toMatch(new RegExp(`${route.intentId} +COMPLETED`))

  await folder.succeed(next('backup'))
  const later = await bestRoute({ url: first.url, apiKey }, payer)
  await completeRoute({ url: first.url, apiKey }, later, payer)
  const restore = next('restore')
  expect(await folder.refusal(restore)).toContain('is in use')
  expect((await first.stop()).code).toBe(0)
  await folder.succeed(restore)
  await folder.succeed(next('recover'))
  const second = await serve()
  const server = { url: second.url, apiKey }
  expect((await request(server, `/intents/${route.intentId}`)).body.status).toBe('COMPLETED')
  expect((await request(server, `/intents/${later.intentId}`)).status).toBe(404)
  await completeRoute(server, await bestRoute(server, payer), payer)
  expect(await balanceOf(devnet.chain(arbitrum), 'ETH', payer.address)).toBe(before + parseEther('0.03'))
  await second.stop()

  expect(left).toEqual([])
  for (const secret of secrets) expect(folder.transcript.join() + folder.read('belay.jsonc')).not.toContain(secret)
}, 300_000)
