import { createWalletClient, http, parseEther, toHex, zeroAddress } from 'viem'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { mint } from '../../src/devnet/controls.ts'
import { eventTypesOf, reach, delivered as steps, transfer } from '../deposits/fixtures.ts'
import { finalStatus, inputOf, submitRoute } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, newAccount, nodeOf, usdc, viemChain } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { until } from '../support/until.ts'
import { statusAt } from '../wallet/fixtures.ts'
import { type Installation, installRelease } from './installation.ts'
import { hasRelease, loadRelease } from './release.ts'
import { contractAccountOf, leaveWork, readHistory, sendPayment, sessionsOf } from './work.ts'

const delivered = parseEther('0.01')
/** The first run may have to compile all of the release's contracts. */
const setUpMs = 400_000

describe.skipIf(!hasRelease).each(dialects)('data and config of the first release, on %s', (dialect) => {
  let release: Awaited<ReturnType<typeof loadRelease>>
  let world: Installation
  let left: Awaited<ReturnType<typeof leaveWork>>
  let noncesBefore: number[]

  const ownerNonces = () =>
    Promise.all([base, arbitrum].map((id) => nodeOf(world.chain(id)).getTransactionCount({ address: world.owner })))

  async function expectServed({ payer, route }) {
    expect((await finalStatus(world, route.intentId)).status).toBe('COMPLETED')
    expect(await balanceOf(world.chain(arbitrum), 'ETH', payer.address)).toBe(delivered)
    const paid = inputOf(route, base, world.chain(base).tokens.USDC)
    expect(await balanceOf(world.chain(base), 'USDC', payer.address)).toBe(usdc(100) - paid)
  }

  async function expectDelivered({ address, recipient }, count = 1) {
    const deposits = await reach(world, address, 'completed', count)
    const arrived = deposits.reduce((total, { destinationAmount }) => total + BigInt(destinationAmount), 0n)
    expect(arrived).toBeGreaterThan(0n)
    expect(await balanceOf(world.chain(arbitrum), 'USDC', recipient)).toBe(arrived)
    expect(await balanceOf(world.chain(base), 'USDC', address)).toBe(0n)
    expect(await eventTypesOf(world.receiver, address, 3 * count)).toEqual(deposits.flatMap(() => steps))
  }

  async function expectPaid({ id, payee }, amount: bigint) {
    expect((await statusAt(world, id)).status).toBe(200)
    expect(await balanceOf(world.chain(base), 'USDC', payee)).toBe(amount)
  }

  beforeAll(async () => {
    release = await loadRelease()
    world = await installRelease(release, dialect)
    left = await leaveWork(world)
    noncesBefore = await ownerNonces()
    world.receiver.answer = () => 200
    await world.upgrade()
  }, setUpMs)
  afterAll(() => world?.stop())

  test('history reads the same: an intent, a deposit, a wallet call, a session and webhook events', async () => {
    const { events, ...before } = left.history
    expect(before).toMatchObject({
      intent: { status: 'COMPLETED' },
      deposits: [{ status: 'completed' }],
      call: { status: 200 },
      sessions: [{ status: 'active', uses: 1 }],
    })
    const now = await readHistory(world, left.finished)
    expect(now).toMatchObject(before)
    const ofFinished = (event) => JSON.stringify(event).includes(left.finished.account.address)
    expect(events.filter(ofFinished)).toHaveLength(3)
    expect(now.events.filter(ofFinished)).toMatchObject(events.filter(ofFinished))
  })

  test('open intents and a stored quote finish', async () => {
    const { quoted } = left.orders
    expect((await submitRoute(world, quoted.route, quoted.payer)).status).toBe(201)
    for (const order of Object.values(left.orders)) await expectServed(order)
  })

  test('an open deposit finishes, and so does one that the release never saw', async () => {
    await expectDelivered(left.accounts.underway)
    await expectDelivered(left.accounts.unseen)
  })

  test('a webhook that was refused before the upgrade arrives as it was written', async () => {
    const [{ event, raw }] = left.refused
    const again = () => world.receiver.requests.find((request) => request.event.eventId === event.eventId)
    expect((await until(again, 'the webhook')).raw.toString()).toBe(raw.toString())
  })

  test('old deposit addresses deliver, used before or not', async () => {
    const [used, unused] = [left.finished.account, left.accounts.unused]
    for (const { address } of [used, unused]) await transfer(world.chain(base), 'USDC', address, usdc(40))
    await expectDelivered(used, 2)
    await expectDelivered(unused)
  })

  test("open wallet calls finish, an owner's and a session key's", async () => {
    await expectPaid(left.call, usdc(5))
    await expectPaid(left.sessionCall, usdc(7))
  })

  test('an old session key spends what is left of its limit, and no more', async () => {
    const { session } = left.finished
    await expect(sendPayment(world, session, usdc(21))).rejects.toThrow(/AllowanceExceeded/)
    await expectPaid(await sendPayment(world, session, usdc(20)), usdc(20))
    const spent = { tokens: { [world.chain(base).tokens.USDC]: toHex(usdc(30)) } }
    expect(await sessionsOf(world, session)).toMatchObject([{ uses: 2, spent }])
    expect(await balanceOf(world.chain(base), 'USDC', session.address)).toBe(usdc(70))
  })

  test('a contract account that was funded and never deployed keeps its address, and spends', async () => {
    const { contractAccount } = left
    expect(await contractAccountOf(world, contractAccount.signer)).toBe(contractAccount.address)
    await expectPaid(await sendPayment(world, contractAccount, usdc(3)), usdc(3))
  })

  test.each(['before', 'after'])("that release's client serves a payer who gets gas %s the quote", async (when) => {
    const [payer, onBase] = [newAccount(), world.chain(base)]
    const giveGas = () => mint(onBase, 'ETH', payer.address, parseEther('0.001'))
    await mint(onBase, 'USDC', payer.address, usdc(100))
    if (when === 'before') await giveGas()
    const { route } = await release.createBelayClient({ url: world.url, apiKey: world.apiKey }).send({
      payer: payer.address,
      async walletFor() {
        if (when === 'after') await giveGas()
        return createWalletClient({ account: payer, chain: viemChain(onBase), transport: http(), pollingInterval: 20 })
      },
      destinationChainId: arbitrum,
      outputs: [{ token: zeroAddress, amount: delivered }],
      maxSpend: [{ chainId: base, token: world.chain(base).tokens.USDC, amount: usdc(40) }],
    })
    await expectServed({ payer, route })
  })

  test("that release's config has run with no `belay deploy`, and the audit is clean", async () => {
    expect(await ownerNonces()).toEqual(noncesBefore)
    expect(await world.audit()).toEqual([])
  })
})
