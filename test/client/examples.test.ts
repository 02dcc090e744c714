import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { parseEther, parseUnits } from 'viem'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { withDev } from '../../scripts/dev-process.ts'
import { mint } from '../../src/devnet/controls.ts'
import { packagePath } from '../../src/runtime/package-root.ts'
import { arbitrum, balanceOf, base, fund, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'

let world: World
beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
})
afterAll(() => world.stop())

async function run(file: string, env = {}) {
  const options = { cwd: packagePath(), env: { PATH: process.env.PATH, ...env } }
  return (await promisify(execFile)(process.execPath, ['--import', 'tsx', file], options)).stdout
}

const envOf = (payer) => ({
  BELAY_URL: world.url,
  BELAY_API_KEY: world.apiKey,
  PRIVATE_KEY: payer.privateKey,
  BASE_RPC_URL: world.chain(base).rpcUrl,
})

test.concurrent('examples/checkout.ts pays a merchant for a customer who has only USDC', async ({ expect }) => {
  const [customer, merchant] = [newAccount(), newAccount()]
  await mint(world.chain(base), 'USDC', customer.address, usdc(100))
  const output = await run('examples/checkout.ts', { ...envOf(customer), MERCHANT: merchant.address })
  expect(await balanceOf(world.chain(arbitrum), 'USDC', merchant.address)).toBe(usdc(25))
  expect(await balanceOf(world.chain(base), 'USDC', customer.address)).toBe(
    usdc(100) - parseUnits(/paid ([\d.]+) USDC/.exec(output)[1], 6),
  )
})

test.concurrent.for(['alps', 'blanc', 'client'])('examples/%s.ts does the job', async (name, { expect }) => {
  const payer = newAccount()
  await fund(world.chain(base), payer, { USDC: usdc(100) }, { approved: false })
  const output = await run(`examples/${name}.ts`, envOf(payer))
  expect(output).toContain('COMPLETED')
  expect(await balanceOf(world.chain(arbitrum), 'ETH', payer.address)).toBe(parseEther('0.01'))
  expect(await balanceOf(world.chain(base), 'USDC', payer.address)).toBe(
    usdc(100) - BigInt(/Quoted (\d+)/.exec(output)[1]),
  )
})

test('examples/smart-account.ts pays from a new smart account, on `belay dev` as it comes', () =>
  withDev(packagePath('dist/cli/main.js'), [], async ({ url, apiKey, chains: [origin, far], accounts }) => {
    const friend = newAccount().address
    const output = await run('examples/smart-account.ts', {
      BELAY_URL: url,
      BELAY_API_KEY: apiKey,
      PRIVATE_KEY: accounts[0].privateKey,
      BASE_RPC_URL: origin.rpcUrl,
      ARBITRUM_RPC_URL: far.rpcUrl,
      FRIEND: friend,
    })
    const [, address] = /Account (\w+)/.exec(output)
    expect(await balanceOf(far, 'USDC', friend)).toBe(usdc(10))
    const left = await balanceOf(origin, 'USDC', address)
    expect([left > usdc(8), left < usdc(10)]).toEqual([true, true])
    for (const chain of [origin, far]) expect(await nodeOf(chain).getCode({ address })).toBeDefined()
  }))

test('the demo shows the job with its transactions and balances, and exits', async () => {
  const output = await run('scripts/demo.ts')
  const quoted = /Quoted: ([\d.]+) USDC/.exec(output)[1]
  expect(output).toMatch(/\d+ ms {2}COMPLETED/)
  expect(output.match(/0x[\da-f]{64}/g).length).toBeGreaterThanOrEqual(2)
  expect(output).toMatch(/Wallet, ETH on Arbitrum +100 +100\.01 +0\.01\n/)
  expect(output).toMatch(new RegExp(`Wallet, USDC on Base .* -${quoted}\n`))
  expect(output).toMatch(new RegExp(`Solver, USDC on Base .* ${quoted}\n`))
})
