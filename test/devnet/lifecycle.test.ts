import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { createWalletClient, http } from 'viem'
import { privateKeyToAccount, privateKeyToAddress } from 'viem/accounts'
import { expect, onTestFinished, test } from 'vitest'
import { mint, setPrice } from '../../src/devnet/controls.ts'
import { isRunning } from '../../src/devnet/data-dir.ts'
import { type DevnetOptions, startDevnet } from '../../src/devnet/devnet.ts'
import { confirm, connect } from '../../src/devnet/node.ts'
import { configSchema } from '../../src/layers/config.ts'
import { applySteps } from '../../src/protocol/deploy/apply.ts'
import type { DeploymentStep } from '../../src/protocol/deploy/step.ts'
import { coreSteps } from '../../src/protocol/v1/deploy/core.ts'
import { balanceOf, latestRound } from './reads.ts'

async function start(options: DevnetOptions = {}) {
  const devnet = await startDevnet({ chainIds: [8453], ...options })
  onTestFinished(devnet.stop)
  const chain = devnet.chain(8453)
  return { devnet, chain, node: connect(chain.rpcUrl) }
}

function temporaryDir() {
  const dir = mkdtempSync(join(tmpdir(), 'belay-devnet-'))
  onTestFinished(() => rmSync(dir, { recursive: true }))
  return dir
}

const now = () => Math.floor(Date.now() / 1000)

test('a restart keeps the chain, catches up with the clock and refreshes the feeds', async () => {
  const dataDir = temporaryDir()
  // The first run lives an hour in the past, as if the devnet had then been stopped for that long.
  const first = await start({ dataDir, anvilArgs: ['--timestamp', `${now() - 3600}`] })
  const holder = first.devnet.accounts[0].address
  await mint(first.chain, 'USDC', holder, 5n)
  await mint(first.chain, 'ETH', holder, 6n)
  await setPrice(first.chain, 'UNI', 12)
  const head = await first.node.getBlock()
  const stock = await balanceOf(first.chain, 'USDC', first.chain.contracts.treasury)
  await expect(startDevnet({ dataDir })).rejects.toThrow(`is in use by process ${process.pid}`)
  await first.devnet.stop()
  expect(isRunning(first.chain.pid)).toBe(false)

  const restartedAt = now()
  const { chain, node } = await start({ dataDir })
  expect(chain.contracts).toEqual(first.chain.contracts)
  expect((await node.getBlock({ blockNumber: head.number })).hash).toBe(head.hash)
  expect(await balanceOf(chain, 'USDC', holder)).toBe(100_000_000005n)
  expect(await balanceOf(chain, 'ETH', holder)).toBe(100n * 10n ** 18n + 6n)
  expect(await balanceOf(chain, 'USDC', chain.contracts.treasury)).toBe(stock)
  const round = await latestRound(chain, chain.feeds.UNI)
  expect(round.answer).toBe(12_00000000n)
  expect(round.updatedAt).toBeGreaterThanOrEqual(restartedAt - 1)
  await mint(chain, 'WETH', holder, 1n)
  const block = await node.getBlock()
  expect(Number(block.timestamp)).toBeGreaterThanOrEqual(restartedAt - 1)
  expect(Number(block.timestamp)).toBeLessThanOrEqual(now() + 1)
  expect(block.gasLimit).toBe(30_000_000n)
})

test('block times apply by chain, and feeds stay fresh', async () => {
  const { devnet, chain } = await start({
    chainIds: [8453, 10, 42161],
    blockTime: { 10: 0.1, 42161: 1 },
    feedHeartbeatSeconds: 1,
  })
  const startedAt = now()
  for (const id of [10, 42161]) {
    const node = connect(devnet.chain(id).rpcUrl)
    expect(await node.getAutomine()).toBe(false)
    const height = await node.getBlockNumber()
    await expect.poll(() => node.getBlockNumber()).toBeGreaterThan(height)
  }
  await expect.poll(async () => (await latestRound(chain, chain.feeds.WETH)).updatedAt).toBeGreaterThan(startedAt)
  await devnet.stop()
  expect(devnet.chains.filter(({ pid }) => isRunning(pid))).toEqual([])
})

test('a deployment that broke off resumes, and one that is done sends nothing', async () => {
  const { devnet, chain, node } = await start({ deployBelay: false })
  expect(await node.getCode({ address: chain.contracts.escrow })).toBeUndefined()
  const config = configSchema.parse(devnet.config)
  const senders = devnet.keys.senders.map(privateKeyToAddress)
  const steps = config.chains.flatMap((entry) => coreSteps({ config, chain: entry, senders }))
  const owner = privateKeyToAccount(devnet.keys.owner)
  const wallet = createWalletClient({ account: owner, transport: http(chain.rpcUrl) })
  const apply = (some: DeploymentStep[]) =>
    applySteps(some, {
      client: node,
      async send(transactions) {
        for (const transaction of transactions) {
          await confirm(node, [await wallet.sendTransaction({ ...transaction, chain: null })])
        }
      },
    })

  // The call succeeds, since the treasury has no code yet.
  await expect(apply(steps.slice(-1))).rejects.toThrow('was mined but had no effect: Approve the swap router')
  await apply(steps.slice(0, 3))
  await apply(steps)
  await apply(steps)
  expect(await node.getTransactionCount(owner)).toBe(1 + steps.length)
  expect(await node.getCode({ address: chain.contracts.filler })).toBeDefined()
})

test('a start that fails says why and leaves the data folder usable', async () => {
  const dataDir = temporaryDir()
  const { chain } = await start({ deployBelay: false })
  const taken = Number(new URL(chain.rpcUrl).port)
  await expect(startDevnet({ dataDir, ports: { 10: taken } })).rejects.toThrow(
    new RegExp(`chain 10 on port ${taken}.*in use`, 's'),
  )
  await expect(startDevnet({ chainIds: [1] })).rejects.toThrow('The devnet has no chain 1')
  await expect(startDevnet({ blockTime: -1 })).rejects.toThrow('The block time must be')
  const retried = await start({ dataDir })
  expect(await balanceOf(retried.chain, 'USDC', retried.devnet.accounts[0].address)).toBe(100_000_000000n)
})

test('the chains end when their parent is killed outright', async () => {
  const script = fileURLToPath(new URL('doomed-parent.ts', import.meta.url))
  const parent = spawn(process.execPath, ['--import', 'tsx', script], { stdio: ['ignore', 'pipe', 'inherit'] })
  onTestFinished(() => void parent.kill('SIGKILL'))
  const [line] = await once(parent.stdout, 'data')
  const node = connect(`${line}`.trim())
  const answers = () => node.getChainId().then(Boolean, () => false)
  expect(await answers()).toBe(true)
  parent.kill('SIGKILL')
  await expect.poll(answers).toBe(false)
})
