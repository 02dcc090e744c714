import { parseEther } from 'viem'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { entryPoint, entryPointAbi } from '../../src/chain/evm/entry-point.ts'
import { runAudit } from '../../src/cli/wiring/audit.ts'
import { readReport } from '../../src/cli/wiring/books.ts'
import { mint } from '../../src/devnet/controls.ts'
import { devKeys } from '../../src/devnet/keys.ts'
import { sum } from '../../src/domain/money.ts'
import { listTransfers, openTransfers } from '../../src/store/rebalancing.ts'
import { withdrawAppFees } from '../../src/treasury/app-fees/withdraw.ts'
import type { Across } from '../bridges/across-network.ts'
import { payerWith, sendIntoBridge, setStock } from '../bridges/fixtures.ts'
import { messagingFee } from '../bridges/layerzero-network.ts'
import { startBridgedWorld } from '../bridges/world.ts'
import { pickyRecipient } from '../faults/picky-recipient.ts'
import { recipientAt, senderKeys } from '../faults/stage.ts'
import { arbitrum, balanceOf, base, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { complete, quote, reach, submit } from '../support/intents.ts'
import { until } from '../support/until.ts'
import type { World } from '../support/world.ts'
import { clientOf, confirm, newUser, sponsored } from '../wallet/fixtures.ts'
import { belay, booksOpen, figuresOf, keeperOf, netOf } from './fixtures.ts'

let world: World
let across: Across

const [origin, destination] = [() => world.chain(base), () => world.chain(arbitrum)]

beforeAll(async () => {
  ;({ world, across } = await startBridgedWorld())
  await booksOpen(world)
})
afterAll(async () => {
  await world?.stop()
  await across?.stop()
})

const heldBy = async (holders, tokens) =>
  sum(
    await Promise.all(
      [origin(), destination()].flatMap((chain) =>
        holders.flatMap((holder) => tokens.map((token) => balanceOf(chain, token, holder))),
      ),
    ),
  )
const held = (...tokens) => heldBy([world.treasury], tokens)
const keysHold = () =>
  heldBy(
    senderKeys.map(({ address }) => address),
    ['ETH'],
  )

/** A time that is past on our clock and on each chain's, and later than all that has happened. */
async function nextSecond() {
  const clocks = async () => {
    const nodes = [origin(), destination()].map(nodeOf)
    const blocks = await Promise.all(nodes.map((node) => node.getBlock({ blockTag: 'pending' })))
    return [Math.floor(Date.now() / 1000), ...blocks.map(({ timestamp }) => Number(timestamp))]
  }
  const second = Math.max(...(await clocks())) + 1
  await until(async () => Math.min(...(await clocks())) >= second)
  return second * 1000
}

/** Reports on a period in which only `work` happens, before and after the books are stored, and checks its balances. */
async function reportOn(work: () => Promise<unknown>) {
  const sinceMs = await nextSecond()
  const balances = async () => [await held('ETH', 'WETH'), await held('USDC')]
  const [opening, keysHad] = [await balances(), await keysHold()]
  await work()
  const unstored = await readReport(world.core, { sinceMs })
  await keeperOf(world)()
  const report = await readReport(world.core, { sinceMs })
  expect(report).toEqual(unstored)
  const [eth, dollars] = [figuresOf(report, 'ETH'), figuresOf(report, 'USDC', 6)]
  expect([eth.opening, dollars.opening]).toEqual(opening)
  expect([eth.closing, dollars.closing]).toEqual(await balances())
  for (const row of [eth, dollars]) expect(row.opening + row.in - row.out).toBe(row.closing)
  expect(eth.gas).toBe(keysHad - (await keysHold()) - netOf(report, 'ETH', 'key-refill'))
  expect(await runAudit(world.core)).toEqual([])
  return { report, eth, dollars, sinceMs, kinds: new Set(report.details.map(({ kind }) => kind)) }
}

test('an intent is booked at its real amounts, and a period leaves out what came later', async () => {
  const payer = await payerWith(origin(), { USDC: usdc(100) })
  const { report, eth, dollars, sinceMs, kinds } = await reportOn(() =>
    complete(world, payer, { layers: { include: ['INVENTORY'] } }),
  )
  const paid = usdc(100) - (await balanceOf(origin(), 'USDC', payer.address))
  expect(dollars).toMatchObject({ in: paid, out: 0n, losses: 0n })
  expect(eth).toMatchObject({ in: 0n, out: parseEther('0.01'), losses: 0n })
  expect(Number(dollars.fees)).toBeCloseTo(Number(paid - usdc(30)), -1)
  expect(kinds).toEqual(new Set(['payment', 'fill', 'gas']))

  const untilMs = await nextSecond()
  await complete(world, payer)
  expect((await readReport(world.core, { sinceMs, untilMs })).assets).toEqual(report.assets)
})

test('swaps before a fill, after a release and on one chain are booked from their receipts', async () => {
  const payer = await payerWith(origin(), { USDC: usdc(200), UNI: parseEther('20') })
  const inUni = { allow: [{ chainId: base, token: 'UNI' }], deny: [] }
  const { report, kinds } = await reportOn(async () => {
    await complete(world, payer, { outputs: [{ token: 'UNI', amount: parseEther('3') }] })
    await complete(world, payer, { sources: inUni })
    await complete(world, payer, { sources: inUni, destinationChainId: base, ...recipientAt(newAccount().address) })
    await expect.poll(() => balanceOf(origin(), 'UNI', world.treasury)).toBe(0n)
  })
  const spent = parseEther('20') - (await balanceOf(origin(), 'UNI', payer.address))
  expect(netOf(report, 'UNI', 'payment')).toBe(spent)
  expect(netOf(report, 'UNI', 'swap')).toBe(parseEther('3') - spent)
  expect(netOf(report, 'ETH', 'fill')).toBe(-parseEther('0.02'))
  expect(kinds).toEqual(new Set(['payment', 'fill', 'swap', 'gas']))
})

test('all the gas of an intent that fails is a loss', async () => {
  const payer = await payerWith(origin(), { USDC: usdc(100) })
  const changes = { ...recipientAt(await pickyRecipient(destination())), layers: { include: ['INVENTORY'] } }
  const { eth, dollars } = await reportOn(async () =>
    reach(world, (await submit(world, await quote(world, payer, changes), payer)).id, 'FAILED'),
  )
  expect(eth.losses).toBeGreaterThan(0n)
  expect(eth).toMatchObject({ losses: eth.gas, out: 0n })
  expect(dollars).toMatchObject({ in: 0n, fees: 0n })
})

test('wallet calls bring in gas, in coin and in tokens, and a sponsored one is sponsorship', async () => {
  const [guest, holder] = [await newUser(world), await newUser(world, { USDC: usdc(50) })]
  const calls = [{ to: newAccount().address }]
  const gift = await reportOn(() => confirm(world, guest.client, { calls, capabilities: sponsored(world) }))
  expect(gift.eth.sponsorship).toBeGreaterThan(0n)
  expect(gift.eth.sponsorship).toBe(netOf(gift.report, 'ETH', 'gas-income'))

  const erc20 = { tokenAddress: origin().tokens.USDC, postOpSettings: { autoApprove: true } }
  const paid = await reportOn(() => confirm(world, holder.client, { calls, capabilities: sponsored(world, { erc20 }) }))
  expect(netOf(paid.report, 'USDC', 'gas-income', 6)).toBe(
    usdc(50) - (await balanceOf(origin(), 'USDC', holder.address)),
  )
  expect(paid.eth.sponsorship).toBe(0n)
  expect(paid.kinds).not.toContain('funding')
})

test('refills of the keys and the paymaster go out of the treasury, and are not gas', async () => {
  const [{ address }] = senderKeys
  await world.server.stop()
  await nodeOf(origin()).setBalance({ address, value: 0n })
  const { paymaster } = origin().contracts
  const deposit = () =>
    nodeOf(origin()).readContract({
      address: entryPoint,
      abi: entryPointAbi,
      functionName: 'balanceOf',
      args: [paymaster],
    })
  world.config.wallet = { paymasterDeposit: 1 }
  await world.restart({ role: 'api' })
  const { report, eth } = await reportOn(async () => {
    await world.restart()
    await confirm(world, clientOf(world, newAccount()), { calls: [{ to: address }], capabilities: sponsored(world) })
    await expect.poll(deposit).toBe(parseEther('1'))
    await until(() => balanceOf(origin(), 'ETH', address), 'the refill of the key')
  })
  expect(netOf(report, 'ETH', 'key-refill')).toBeLessThan(0n)
  expect(eth.out).toBe(-netOf(report, 'ETH', 'key-refill') - netOf(report, 'ETH', 'paymaster-refill'))
})

test("a bridge's fee is booked less its refund, and a payout of app fees is a fee paid", async () => {
  const payer = await payerWith(origin(), { DAI: parseEther('200') })
  const payoutAddress = newAccount().address
  const { db } = world.core
  await db.write((tx) => tx.sql.update(db.tables.projects).set({ payoutAddress, appFeesWithdrawableMicros: 7e6 }))
  const { eth, dollars, kinds } = await reportOn(async () => {
    const sources = { allow: [{ chainId: base, token: 'DAI' }], deny: [] }
    const outputs = [{ token: 'DAI', amount: usdc(100) }]
    await sendIntoBridge(world, payer, { sources, outputs, layers: { include: ['OFT'] } })
    await withdrawAppFees(world.core, world.projectId, { chainId: base, token: 'USDC' })
    await expect.poll(() => balanceOf(origin(), 'USDC', payoutAddress)).toBe(usdc(7))
  })
  expect(eth.feesPaid).toBe(messagingFee)
  expect(dollars).toMatchObject({ out: usdc(7), feesPaid: usdc(7) })
  expect(kinds).not.toContain('funding')
})

test("gifts, the owner's withdrawals and rebalancing are no difference", async () => {
  const to = newAccount().address
  const { report, dollars, kinds } = await reportOn(async () => {
    await mint(origin(), 'ETH', world.treasury, parseEther('2'))
    await mint(origin(), 'WETH', world.treasury, parseEther('3'))
    const args = ['treasury', 'withdraw', '1.5', 'ETH', '--chain', 'base', '--to', to]
    expect(await belay(world, args, { BELAY_OWNER_KEY: devKeys.owner })).toMatchObject({ code: 0 })
    await Promise.all([setStock(origin(), 'USDC', usdc(2000)), setStock(destination(), 'USDC', 0n)])
    await setStock(destination(), 'ETH', 0n)
    const targets = [
      ...[base, arbitrum].map((chainId) => ({ chainId, token: 'USDC', min: 500, target: 1000 })),
      { chainId: arbitrum, token: 'ETH', min: 1, target: 2 },
      { chainId: arbitrum, token: 'WETH', min: 1, target: 2 },
    ]
    world.config.rebalancing = { intervalMs: 100, targets }
    await world.restart()
    const stopFilling = across.keepFilling()
    const { db } = world.core
    await until(async () => (await listTransfers(db, { limit: 9 })).length === 2 && !(await openTransfers(db)).length)
    await stopFilling()
  })
  expect([netOf(report, 'ETH', 'funding'), netOf(report, 'WETH', 'funding')]).toEqual([
    parseEther('2'),
    parseEther('3'),
  ])
  expect([netOf(report, 'ETH', 'wrap'), netOf(report, 'WETH', 'wrap')]).toEqual([parseEther('2'), -parseEther('2')])
  expect(dollars.feesPaid).toBe(usdc(2000) - (await held('USDC')))
  expect(netOf(report, 'USDC', 'rebalancing', 6)).toBe(-dollars.feesPaid)
  expect(kinds).toEqual(new Set(['funding', 'owner', 'rebalancing', 'wrap', 'gas']))
})

test('a transfer that Across refunds is rebalancing both ways', async () => {
  const { report, dollars } = await reportOn(async () => {
    await mint(origin(), 'USDC', world.treasury, usdc(1000))
    await setStock(destination(), 'USDC', 0n)
    await until(async () => (await openTransfers(world.core.db))[0]?.progress.sending, 'a transfer')
    world.config.rebalancing.dryRun = true
    await world.restart()
    const deposit = await across.lastDeposit(origin())
    await across.expire(deposit)
    await across.refund(deposit)
    await until(async () => (await openTransfers(world.core.db)).length === 0, 'the refund')
  })
  expect(report.details).toContainEqual(expect.objectContaining({ kind: 'rebalancing', in: '1000', out: '1000' }))
  expect(dollars.feesPaid).toBe(0n)
})

test('the command prints a table, JSON or CSV whose cells stay text, also for a chain and a token that have left', async () => {
  await world.server.stop()
  const before = JSON.parse((await belay(world, ['report', '--json'])).stdout)
  const [kept] = world.config.chains
  kept.tokens = kept.tokens.filter(({ symbol }) => symbol !== 'UNI')
  kept.tokens.find(({ symbol }) => symbol === 'USDT').symbol = '=1+2,"x"'
  Object.assign(world.config, { chains: [kept], rebalancing: undefined })
  const [text, json, csv, audit, backwards, both] = await Promise.all([
    belay(world, ['report']),
    belay(world, ['report', '--json', '--since', '7d']),
    belay(world, ['report', '--csv']),
    belay(world, ['audit']),
    belay(world, ['report', '--since', '1h', '--until', '2h']),
    belay(world, ['report', '--csv', '--json']),
  ])
  expect(text.stdout).toMatch(/^asset +opening +in +out +closing +gas +fees +feesPaid +sponsorship +losses\n/)
  expect(text).toMatchObject({ code: 0, stderr: expect.stringContaining('chain 42161 end at') })
  for (const asset of ['ETH', 'USDC', 'UNI'])
    expect(figuresOf(JSON.parse(json.stdout), asset)).toEqual(figuresOf(before, asset))
  expect(csv.stdout.split('\n')[1]).toBe(`"'=1+2,""X""",5000000,0,0,5000000,0,0,0,0,0`)
  // Only the message that LayerZero never delivered is still open.
  expect(audit.stdout).toMatch(/^intent \d+: it is open, and its chain 42161 is not in the config\nDifferences: 1\n$/)
  expect(backwards).toMatchObject({ code: 1, stderr: expect.stringContaining('--until must be later') })
  expect(both).toMatchObject({ code: 1, stderr: expect.stringContaining('cannot be used with') })
})
