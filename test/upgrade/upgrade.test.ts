import { createWalletClient, http, parseEther, zeroAddress } from 'viem'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { runAudit } from '../../src/cli/wiring/audit.ts'
import { devServerKeys } from '../../src/cli/wiring/dev-project.ts'
import { startServer } from '../../src/cli/wiring/server.ts'
import { configSchema } from '../../src/config/schema.ts'
import { startDevnet } from '../../src/devnet/devnet.ts'
import { createLogger } from '../../src/runtime/log.ts'
import { depositsOf, eventTypesOf, reach, register, setUp, transfer } from '../deposits/fixtures.ts'
import { bestRoute, completeRoute, finalStatus, inputOf, request, submitRoute } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, fund, newAccount, nodeOf, usdc, viemChain } from '../support/chains.ts'
import { dialects, startDatabase } from '../support/databases.ts'
import { until } from '../support/until.ts'
import { newUser, signAndSend, sponsored, statusAt, transfer as transferCall } from '../wallet/fixtures.ts'
import { startReceiver } from '../webhooks/receiver.ts'
import { hasRelease, loadRelease } from './release.ts'

const delivered = parseEther('0.01')

describe.skipIf(!hasRelease).each(dialects)('data and config of the first release, on %s', (dialect) => {
  const payee = newAccount().address
  let release: Awaited<ReturnType<typeof loadRelease>>
  let world: Awaited<ReturnType<typeof startOld>>
  let left: Awaited<ReturnType<typeof leaveWork>>

  async function startOld() {
    const [devnet, database, receiver] = await Promise.all([
      startDevnet({ chainIds: [base, arbitrum] }),
      startDatabase(dialect),
      startReceiver(),
    ])
    const written = release.devConfig(devnet.chains, () => undefined)
    written.server.port = 0
    const options = { databaseUrl: database.url, keys: devServerKeys(devnet), log: createLogger('silent') }
    let server = await release.startServer({ ...options, config: release.configSchema.parse(written) })
    return {
      ...(await release.ensureDevProject(server.core.db, devnet)),
      receiver,
      chain: devnet.chain,
      get url() {
        return server.url
      },
      audit: () => runAudit(server.core),
      async restart(code, role = 'both') {
        await server.stop()
        server = await code.startServer({ ...options, role, config: code.configSchema.parse(written) })
      },
      async stop() {
        await server.stop()
        await Promise.all([devnet.stop(), database.stop(), receiver.stop()])
      },
    }
  }

  async function newOrder() {
    const payer = newAccount()
    await fund(world.chain(base), payer, { USDC: usdc(100) })
    return { payer, route: await bestRoute(world, payer) }
  }

  async function expectServed({ payer, route }) {
    expect((await finalStatus(world, route.intentId)).status).toBe('COMPLETED')
    expect(await balanceOf(world.chain(arbitrum), 'ETH', payer.address)).toBe(delivered)
    const paid = inputOf(route, base, world.chain(base).tokens.USDC)
    expect(await balanceOf(world.chain(base), 'USDC', payer.address)).toBe(usdc(100) - paid)
  }

  /** Finished work, and work that stops at each stage: signed, queued, and only quoted. */
  async function leaveWork() {
    await setUp(world, { webhookUrl: world.receiver.url, webhookSecret: 'secret' })
    const [finished, signed, queued, quoted] = [await newOrder(), await newOrder(), await newOrder(), await newOrder()]
    await completeRoute(world, finished.route, finished.payer)
    const account = await register(world)
    await transfer(world.chain(base), 'USDC', account.address, usdc(50))
    await reach(world, account.address, 'completed')
    await eventTypesOf(world.receiver, account.address, 3)
    const history = {
      intent: (await request(world, `/intents/${finished.route.intentId}?full=true`)).body,
      deposits: await depositsOf(world, account.address),
    }

    const node = nodeOf(world.chain(arbitrum))
    await node.setAutomine(false)
    await submitRoute(world, signed.route, signed.payer)
    await until(async () => (await node.getTxpoolStatus()).pending > 0, 'a fill in the pool')
    await world.restart(release, 'api')
    await node.setAutomine(true)
    await node.mine({ blocks: 1 })

    await submitRoute(world, queued.route, queued.payer)
    const { client, address: from } = await newUser(world, { USDC: usdc(5) })
    const calls = [transferCall(world.chain(base).tokens.USDC, payee, usdc(5))]
    const callId = await signAndSend(client, await client.prepareCalls({ from, calls, capabilities: sponsored(world) }))
    await transfer(world.chain(base), 'USDC', account.address, usdc(70))
    return { finished, signed, queued, quoted, account, history, callId }
  }

  beforeAll(async () => {
    release = await loadRelease()
    world = await startOld()
    left = await leaveWork()
    await world.restart({ startServer, configSchema })
  })
  afterAll(() => world?.stop())

  test('history reads the same', async () => {
    const { finished, account, history } = left
    expect((await request(world, `/intents/${finished.route.intentId}?full=true`)).body).toMatchObject(history.intent)
    expect(history.intent.status).toBe('COMPLETED')
    expect((await depositsOf(world, account.address))[0]).toMatchObject(history.deposits[0])
  })

  test('open intents, a stored quote and a wallet call finish', async () => {
    expect((await submitRoute(world, left.quoted.route, left.quoted.payer)).status).toBe(201)
    for (const order of [left.signed, left.queued, left.quoted]) await expectServed(order)
    expect((await statusAt(world, left.callId)).status).toBe(200)
    expect(await balanceOf(world.chain(base), 'USDC', payee)).toBe(usdc(5))
  })

  test('an old deposit address delivers, and its webhooks go on', async () => {
    const { address, recipient } = left.account
    const deposits = await reach(world, address, 'completed', 2)
    const arrived = deposits.reduce((total, { destinationAmount }) => total + BigInt(destinationAmount), 0n)
    expect(await balanceOf(world.chain(arbitrum), 'USDC', recipient)).toBe(arrived)
    expect(await balanceOf(world.chain(base), 'USDC', address)).toBe(0n)
    const steps = ['deposit-received', 'bridge-started', 'bridge-complete']
    expect(await eventTypesOf(world.receiver, address, 6)).toEqual([...steps, ...steps])
  })

  test("that release's client completes an intent, and the audit is clean", async () => {
    const { payer } = await newOrder()
    const { route } = await release.createBelayClient({ url: world.url, apiKey: world.apiKey }).send({
      payer: payer.address,
      walletFor: (id) => createWalletClient({ account: payer, chain: viemChain(world.chain(id)), transport: http() }),
      destinationChainId: arbitrum,
      outputs: [{ token: zeroAddress, amount: delivered }],
      maxSpend: [{ chainId: base, token: world.chain(base).tokens.USDC, amount: usdc(40) }],
    })
    await expectServed({ payer, route })
    expect(await world.audit()).toEqual([])
  })
})
