import { parseEther } from 'viem'
import { privateKeyToAddress } from 'viem/accounts'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { checkChain } from '../../src/cli/doctor/chain.ts'
import { closeChains, createChains } from '../../src/cli/wiring/core.ts'
import { setPrice } from '../../src/devnet/controls.ts'
import { devKeys } from '../../src/devnet/keys.ts'
import { lower } from '../../src/domain/address.ts'
import { ownerOf } from '../../src/domain/intent.ts'
import { configSchema } from '../../src/layers/config.ts'
import { giveUpIntent } from '../../src/layers/inventory/settler/give-up.ts'
import { treasuryAbi } from '../../src/protocol/treasury.ts'
import { createLogger } from '../../src/runtime/log.ts'
import { actionsOf } from '../../src/store/actions.ts'
import { outage, startRpcProxy } from '../faults/rpc-proxy.ts'
import { askQuote } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, fund, newAccount, nodeOf, usdc, withoutMining } from '../support/chains.ts'
import { complete, quote, reach, submit } from '../support/intents.ts'
import { devKeysEnv } from '../support/process.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import { newFolder } from './folder.ts'

let world: World
let folder: ReturnType<typeof newFolder>
const senders = devKeys.senders.map((key) => lower(privateKeyToAddress(key)))

beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
  folder = newFolder({ ...devKeysEnv, BELAY_OWNER_KEY: devKeys.owner, DATABASE_URL: world.database.url })
  folder.write('belay.jsonc', JSON.stringify(world.config))
})
afterAll(async () => {
  await folder?.remove()
  await world?.stop()
})

async function newPayer() {
  const payer = newAccount()
  await fund(world.chain(base), payer, { USDC: usdc(100) })
  return payer
}

function actionIn(id: string, name: string, state: string) {
  const isThere = async () =>
    (await actionsOf(world.core.db, ownerOf(id))).some((action) => action.name === name && action.state === state)
  return until(isThere, `${name} to be ${state}`)
}

describe('doctor', () => {
  let dead: Awaited<ReturnType<typeof startRpcProxy>>
  beforeAll(async () => {
    dead = await startRpcProxy(world.chain(base).rpcUrl, { path: '/provider-secret' })
    dead.inject(outage)
  })
  afterAll(() => dead.stop())

  async function failures(spoil: (chain, config) => unknown, keys = senders) {
    const input = structuredClone({ ...world.config, chains: world.config.chains.slice(0, 1) })
    spoil(input.chains[0], input)
    const config = configSchema.parse(input)
    const chains = createChains(config, createLogger('silent'))
    const checks = await checkChain({ config, chain: chains.get(base), senders: keys }).finally(() =>
      closeChains(chains),
    )
    return checks
      .filter(({ status }) => status === 'fail')
      .map(({ name, detail, remedy }) => `${name}: ${detail} ${remedy}`)
  }

  const nowhere = newAccount().address
  const token = (chain, symbol: string) => chain.tokens.find((entry) => entry.symbol === symbol)
  const set = Object.assign

  test.each([
    [/^rpc: rpcUrls\[1\]: HTTP 503/, (chain) => chain.rpcUrls.push(dead.url)],
    [
      /^chain-id: rpcUrls\[0\] serves chain 42161, not 8453/,
      (chain) => set(chain, { rpcUrls: [world.chain(arbitrum).rpcUrl] }),
    ],
    [/^chain-id: wsUrls\[0\] serves chain 42161/, (chain) => set(chain, { wsUrls: [world.chain(arbitrum).wsUrl] })],
    [/^contracts: There is no code for uniswap.quoter/, (chain) => set(chain.uniswap, { quoter: nowhere })],
    [
      /^deployment: Not done: Deploy Treasury.*belay deploy/,
      (_chain, config) => set(config, { treasuryOwner: nowhere }),
    ],
    [
      /^inventory: The treasury has 0 USDC. Send USDC to 0x/,
      (_chain, config) => set(config, { treasuryOwner: nowhere }),
    ],
    [/^approvals: Not done: Approve the swap router/, (chain) => set(chain.uniswap, { router: chain.uniswap.quoter })],
    [/^decimals: USDC has 6 decimals, not 18/, (chain) => set(token(chain, 'USDC'), { decimals: 18 })],
    [/^feeds: .*USDC.*no answer/, (chain) => set(token(chain, 'USDC').feed, { address: nowhere })],
    [/^feeds: USDC is at \$3000/, (chain) => set(token(chain, 'USDC'), { feed: token(chain, 'ETH').feed })],
    [/^sequencer: .*reports an outage/, (chain) => set(chain, { sequencerFeed: token(chain, 'USDC').feed.address })],
    [/^gas: Sender 0x.* Send it gas/, (chain) => set(chain, { minGasBalance: 1e12 })],
    [
      /^inventory: .*USDC, below its minimum/,
      (_chain, config) =>
        set(config, { rebalancing: { targets: [{ chainId: base, token: 'USDC', min: 1e9, target: 1e9 }] } }),
    ],
  ])('finds %s', async (expected, spoil) => {
    expect(await failures(spoil)).toContainEqual(expect.stringMatching(expected))
  })

  test('finds a stale feed and a key that is no operator, and nothing once they are mended', async () => {
    await setPrice(world.chain(base), 'UNI', 10, { updatedAt: Math.floor(Date.now() / 1000) - 100_000 })
    expect(await failures(() => {})).toEqual([expect.stringMatching(/^feeds: .*UNI.*stale/)])
    await setPrice(world.chain(base), 'UNI', 10)
    expect(await failures(() => {}, [nowhere])).toContainEqual(expect.stringMatching(`^operators: .*${nowhere}`))
    expect(await failures(() => {})).toEqual([])
  })

  test('names faults of the keys, the attesters and the database, and shows no secret', async () => {
    folder.write(
      'dead.jsonc',
      JSON.stringify({ ...world.config, chains: [{ ...world.config.chains[0], rpcUrls: [dead.url] }] }),
    )
    folder.write('damaged.db', 'damaged '.repeat(1000))
    const said = await folder.refusal('doctor --json -c dead.jsonc', {
      DATABASE_URL: 'damaged.db',
      BELAY_SENDER_KEYS: `${devKeys.senders[0]}0`,
    })
    const failed = JSON.parse(said).checks.filter(({ status }) => status === 'fail')
    expect(failed.map(({ name }) => name)).toEqual(['keys', 'database', 'attesters', 'rpc'])
    expect(said).not.toMatch(/provider-secret|[0-9a-f]{64}/)
  })
})

test('a key works within its scopes until it is revoked', async () => {
  const payoutAddress = newAccount().address
  await folder.succeed('projects create shop --sponsor-budget 12.5')
  const project = await folder.json(`projects update shop --payout-address ${payoutAddress.toUpperCase()}`)
  expect(project).toMatchObject({ name: 'shop', sponsorBudgetUsd: 12.5, payoutAddress })
  const { id, secret } = await folder.json('keys create --project shop --scopes Read')
  await expect(world.core.authenticate(secret, 'read')).resolves.toMatchObject({ projectId: project.id })
  await expect(world.core.authenticate(secret, 'write')).rejects.toThrow('lacks the write scope')
  expect(await folder.refusal(`keys revoke ${secret}`)).not.toContain(secret)
  await folder.succeed(`keys revoke ${id}`)
  await expect.poll(() => world.core.authenticate(secret, 'read').catch((error) => error.code)).toBe('unauthenticated')
  const keys = await folder.json('keys list --project shop')
  expect(keys).toMatchObject([{ id, scopes: ['read'], revokedAt: expect.any(String) }])
  expect(JSON.stringify(keys)).not.toContain(secret)
})

test('a pause stops quotes and lets an open intent finish, whose timeline then shows its transactions', async () => {
  const payer = await newPayer()
  const { id } = await withoutMining(world.chain(base), async () => {
    const route = await submit(world, await quote(world, payer), payer)
    await folder.succeed('pause')
    return route
  })
  expect((await askQuote(world, payer)).status).toBe(503)
  const { progress } = await reach(world, id, 'COMPLETED')
  expect(await balanceOf(world.chain(arbitrum), 'ETH', payer.address)).toBe(parseEther('0.01'))
  await folder.succeed('resume')
  expect((await askQuote(world, payer)).status).toBe(200)

  const { timeline } = await folder.json(`intents show ${id}`)
  expect(timeline.filter(({ txHash }) => txHash)).toMatchObject([
    { event: 'funds taken', chainId: base, txHash: progress.origins[0].claim.txHash },
    { event: 'delivered', chainId: arbitrum, txHash: progress.fill.txHash },
    { event: 'solver paid', chainId: base, txHash: progress.origins[0].release.txHash },
  ])
  await expect(giveUpIntent(world.core.db, id)).rejects.toThrow('it is COMPLETED')
})

describe('intents refund', () => {
  test('returns the funds of an intent that has no fill yet', async () => {
    const payer = await newPayer()
    const { id } = await withoutMining(world.chain(base), async () => {
      const route = await submit(world, await quote(world, payer), payer)
      await actionIn(route.id, `claim:${base}`, 'sent')
      await folder.succeed(`intents refund ${route.id}`)
      return route
    })
    const { progress } = await reach(world, id, 'EXPIRED')
    expect(progress).toMatchObject({ failureReason: 'The operator cancelled the intent.', origins: [{ refund: {} }] })
    expect(await balanceOf(world.chain(base), 'USDC', payer.address)).toBe(usdc(100))
    expect(await balanceOf(world.chain(arbitrum), 'ETH', payer.address)).toBe(0n)
  })

  test('withdraws a fill that is queued', async () => {
    const [payer, node] = [await newPayer(), nodeOf(world.chain(arbitrum))]
    const setGas = (value: bigint) => Promise.all(senders.map((address) => node.setBalance({ address, value })))
    // A destination without gas is refused at the quote, so the keys are emptied afterwards.
    await world.restart({ role: 'api' })
    const { id } = await submit(world, await quote(world, payer), payer)
    await setGas(0n)
    await world.restart()
    await actionIn(id, 'fill', 'queued')
    await giveUpIntent(world.core.db, id)
    await setGas(parseEther('100'))
    await reach(world, id, 'EXPIRED')
    await world.restart()
    await complete(world, await newPayer())
    expect(await balanceOf(world.chain(base), 'USDC', payer.address)).toBe(usdc(100))
    expect(await balanceOf(world.chain(arbitrum), 'ETH', payer.address)).toBe(0n)
  })

  test('refuses while a signed fill may land', async () => {
    const payer = await newPayer()
    const { id } = await withoutMining(world.chain(arbitrum), async () => {
      const route = await submit(world, await quote(world, payer), payer)
      await actionIn(route.id, 'fill', 'sent')
      expect(await folder.refusal(`intents refund ${route.id}`)).toContain('may still land')
      return route
    })
    await reach(world, id, 'COMPLETED')
    expect(await balanceOf(world.chain(arbitrum), 'ETH', payer.address)).toBe(parseEther('0.01'))
  })
})

describe('treasury', () => {
  test('withdraws exact amounts, and only for its owner', async () => {
    const to = newAccount().address
    const withdraw = (amount: string) => `treasury withdraw ${amount} usdc --chain Base --to ${to}`
    const refusals = await Promise.all([
      folder.refusal(withdraw('1'), { BELAY_OWNER_KEY: devKeys.senders[0] }),
      folder.refusal(withdraw('1.0000001')),
      folder.refusal(withdraw('1,500')),
      folder.refusal(withdraw('999999999')),
    ])
    expect(refusals.join('')).toMatch(/treasury's owner.*only 6 decimals.*whole tokens.*not reserved/s)
    await folder.succeed(withdraw('2500.50'))
    expect(await balanceOf(world.chain(base), 'USDC', to)).toBe(usdc(2500.5))
  })

  test('leaves what an open intent has reserved', async () => {
    const [payer, to] = [await newPayer(), newAccount().address]
    const held = await balanceOf(world.chain(arbitrum), 'ETH', world.treasury)
    const { id } = await withoutMining(world.chain(base), async () => {
      const route = await submit(world, await quote(world, payer), payer)
      await folder.succeed(`treasury withdraw all ETH --chain eip155:42161 --to ${to}`)
      return route
    })
    await reach(world, id, 'COMPLETED')
    expect(await balanceOf(world.chain(arbitrum), 'ETH', to)).toBe(held - parseEther('0.01'))
    expect(await balanceOf(world.chain(arbitrum), 'ETH', payer.address)).toBe(parseEther('0.01'))
  })

  test('removes a key from every chain once it is out of use', async () => {
    const command = `treasury remove-key ${senders[1]}`
    expect(await folder.refusal(command)).toContain('still in BELAY_SENDER_KEYS')
    await folder.succeed(command, { BELAY_SENDER_KEYS: devKeys.senders[0] })
    for (const chain of world.devnet.chains) {
      const isOperator = (key) =>
        nodeOf(chain).readContract({
          address: world.treasury,
          abi: treasuryAbi,
          functionName: 'isOperator',
          args: [key],
        })
      expect(await Promise.all(senders.map(isOperator))).toEqual([true, false])
    }
  })
})
