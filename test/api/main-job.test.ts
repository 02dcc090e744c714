import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { intentApiFeature } from '../../src/cli/wiring/intent-api.ts'
import { nativeToken, permit2Address } from '../../src/domain/address.ts'
import { createApiKey } from '../../src/store/api-keys.ts'
import { createProject, updateProject } from '../../src/store/projects.ts'
import { listOpenReservations } from '../../src/store/reservations.ts'
import { quoteBody } from '../support/blanc.ts'
import { approve, arbitrum, balanceOf, base, newAccount, nodeOf } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { startWorld, type World } from '../support/world.ts'
import { signIntentOp } from './alps.ts'
import { alps, apiOf, blanc, blancHeader, expectPaidOnce, http, newPayer, openEvents, wanted } from './http.ts'
import { holdFills } from './mining.ts'

describe.each(dialects)('on %s', (dialect) => {
  let world: World
  beforeAll(async () => {
    world = await startWorld({ dialect, chainIds: [base, arbitrum] })
  })
  afterAll(() => world.stop())

  async function newProject(settings = {}) {
    const { id } = await createProject(world.core.db, { name: newAccount().address, ...settings })
    return { id, url: world.url, apiKey: (await createApiKey(world.core.db, { projectId: id })).secret }
  }

  test('alps, with no version header and the array access list, turns USDC on Base into ETH on Arbitrum', async () => {
    const [onBase, payer] = [world.chain(base), await newPayer(world, { approved: false })]
    const solverHad = await balanceOf(onBase, 'USDC', world.treasury)
    const quote = await http(world, '/intents/route', {
      body: {
        account: { address: payer.address, accountType: 'EOA' },
        destinationChainId: arbitrum,
        tokenRequests: [{ tokenAddress: nativeToken, amount: wanted }],
        accountAccessList: [{ chainId: base, tokenAddress: onBase.tokens.USDC }],
      },
    })
    const { intentOp, intentCost, tokenRequirements } = quote.body
    const amount = intentCost.tokensSpent[base][onBase.tokens.USDC].unlocked
    expect(tokenRequirements).toEqual({
      [base]: { [onBase.tokens.USDC]: { type: 'approval', amount, spender: permit2Address } },
    })
    await approve(onBase, payer, 'USDC')

    const submitted = await http(world, '/intent-operations', { body: await signIntentOp(intentOp, payer) })
    expect([submitted.status, submitted.body]).toEqual([201, { result: { id: intentOp.nonce, status: 'PENDING' } }])
    await apiOf(world, alps).completed(intentOp.nonce)

    await expectPaidOnce(world, payer, BigInt(amount))
    expect(await balanceOf(onBase, 'USDC', world.treasury)).toBe(solverHad + BigInt(amount))
    const { body } = await http(world, `/intent-operation/${intentOp.nonce}`)
    const fill = await nodeOf(world.chain(arbitrum)).getTransactionReceipt({ hash: body.fillTransactionHash })
    const claim = await nodeOf(onBase).getTransactionReceipt({ hash: body.claims[0].claimTransactionHash })
    expect([fill.status, claim.status, body.userAddress]).toEqual(['success', 'success', payer.address])
  })

  test('blanc goes through PENDING, FILLED and COMPLETED, each true on the chains', async () => {
    const [api, payer] = [apiOf(world, blanc), await newPayer(world)]
    const { id, body, spent } = await api.signed(payer)
    const seen = async () => {
      const { status, operations } = (await api.status(id)).body
      const delivered = await balanceOf(world.chain(arbitrum), 'ETH', payer.address)
      return [
        status,
        delivered,
        ...operations.map(({ chain, items: [item] }) => `${chain} ${item.type} ${item.status}`),
      ]
    }
    await holdFills(world, async ({ fill }) => {
      expect(await api.submit(body)).toMatchObject({ status: 201, body: { intentId: id } })
      expect(await seen()).toEqual(['PENDING', 0n, '8453 CLAIM PENDING', '42161 FILL PENDING'])
      await fill(id)
      expect(await seen()).toEqual(['FILLED', wanted, '8453 CLAIM COMPLETED', '42161 FILL COMPLETED'])
    })
    await api.completed(id)
    await expectPaidOnce(world, payer, spent)
  })

  test('the draft of blanc quotes at the old path and submits by id', async () => {
    const [api, payer] = [apiOf(world, blanc), await newPayer(world)]
    const { body: quote } = await api.call('/intents/route', quoteBody(payer, { destinationChainId: arbitrum }))
    const { intentId, signatures } = await blanc.sign(quote, payer)
    expect((await api.call(`/intents/${intentId}/submit`, { intentId: '1', signatures })).status).toBe(400)
    expect((await api.call(`/intents/${intentId}/submit`, { signatures })).status).toBe(201)
    await api.completed(intentId)
    await expectPaidOnce(world, payer, blanc.spent(quote))
    expect((await http(world, `/intent-operation/${intentId}`, { headers: blancHeader })).body.claims).toHaveLength(1)
  })

  test.each([alps, blanc])('$name pays once for repeated and concurrent submits', async (version) => {
    const [api, payer] = [apiOf(world, version), await newPayer(world)]
    const { id, body, spent } = await api.signed(payer)
    const replies = await Promise.all(Array.from({ length: 6 }, () => api.submit(body)))
    await api.completed(id)
    replies.push(await api.submit(body))
    for (const reply of replies) expect([reply.status, reply.body]).toEqual([201, replies[0].body])
    await expectPaidOnce(world, payer, spent)
  })

  test('streams and long polls follow an intent, on PostgreSQL from another server', async () => {
    const peer = dialect === 'postgres' ? await world.startPeer({ role: 'api' }) : undefined
    const watcher = { url: peer?.url ?? world.url, apiKey: world.apiKey }
    const [api, watching, payer] = [apiOf(world, blanc), apiOf(watcher, blanc), await newPayer(world)]
    const { id, body } = await api.signed(payer)
    try {
      const { stream, last } = await holdFills(world, async ({ fill }) => {
        await api.submit(body)
        const stream = await openEvents(watcher, id)
        const next = watching.status(id, '?wait=60&status=PENDING')
        expect((await apiOf(watcher, alps).status(id, '?wait=1')).body.status).toBe('PENDING')
        await fill(id)
        expect((await next).body.status).toBe('FILLED')
        await expect.poll(() => stream.events().at(-1)?.status).toBe('FILLED')
        return { stream, last: watching.status(id, '?wait=60&status=FILLED') }
      })
      expect((await last).body.status).toBe('COMPLETED')
      await stream.ended
      const events = stream.events()
      expect([...new Set(events.map((event) => event.status))]).toEqual(['PENDING', 'FILLED', 'COMPLETED'])
      expect(stream.text()).toMatch(/^: heartbeat/)

      const resumed = await openEvents(watcher, id, { 'last-event-id': events[1].id })
      await resumed.ended
      expect(resumed.events()).toEqual(events.slice(2))
      expect((await openEvents(watcher, id, { 'last-event-id': events.at(-1).id })).response.status).toBe(204)
      expect((await openEvents(watcher, id, { 'last-event-id': 'x' })).response.status).toBe(400)
      expect((await openEvents(await newProject(), id)).response.status).toBe(404)
    } finally {
      await peer?.stop()
    }
  })

  test("lists page through a project's own intents, and filter them", async () => {
    const project = await newProject()
    const payers = [await newPayer(world), await newPayer(world)]
    const ids: string[] = []
    for (const payer of [...payers, payers[0]])
      ids.unshift((await apiOf(project, blanc).complete(payer, { recipient: { address: newAccount().address } })).id)
    for (const version of [alps, blanc]) {
      const list = async (query: string) => (await apiOf(project, version).call(`${version.paths.list}?${query}`)).body
      const idsOf = async (query: string) => (await list(query)).data.map((entry) => entry.id)
      const first = await list('limit=2')
      const second = await list(`limit=2&cursor=${first.pagination.nextCursor}`)
      expect([...first.data, ...second.data].map((entry) => entry.id)).toEqual(ids)
      expect([first.pagination.hasNextPage, second.pagination]).toEqual([
        true,
        { nextCursor: null, hasNextPage: false },
      ])
      expect(first.data[0]).toMatchObject({ fromChains: [base], toChain: arbitrum, symbol: 'ETH', amount: `${wanted}` })
      expect(await idsOf(`account=${payers[1].address}`)).toEqual([ids[1]])
      expect(await idsOf('status=failed,completed&settlementLayer=INVENTORY&destinationChainId=eip155:42161')).toEqual(
        ids,
      )
      for (const query of ['status=PENDING', 'destinationChainId=10', 'createdBefore=1', 'createdFrom=9999999999'])
        expect(await idsOf(query), query).toEqual([])
    }
  })

  test('app fees accrue, come back if a withdrawal fails, and are paid once', async () => {
    const [project, payout, onArbitrum] = [await newProject(), newAccount().address, world.chain(arbitrum)]
    const [api, payer] = [apiOf(project, blanc), await newPayer(world)]
    const balances = async () => (await api.call('/app-fees/balances')).body
    const withdraw = (targetToken = onArbitrum.tokens.USDC) =>
      api.call('/app-fees/withdrawals', { targetChainId: arbitrum, targetToken })
    const read = async (nonce: string) => (await api.call(`/app-fees/withdrawals/${nonce}`)).body

    const { id, body, quote } = await api.signed(payer, { options: { appFees: { feeBps: 100 } } })
    const fee = quote.routes[0].cost.fees.breakdown.app.usd
    await holdFills(world, async () => {
      await api.submit(body)
      expect(await balances()).toEqual({ withdrawableUsd: 0, pendingUsd: fee })
    })
    await api.completed(id)
    expect((await withdraw()).body.message).toContain('no payout address')
    expect((await withdraw(onArbitrum.tokens.WETH)).body.message).toContain('targetToken')

    // USDC refuses a transfer to the zero address.
    await updateProject(world.core.db, project.id, { payoutAddress: nativeToken })
    const failed = (await withdraw()).body.requestNonce
    await expect
      .poll(() => read(failed))
      .toMatchObject({ status: 'FAILED', failureReason: expect.stringContaining('zero address') })
    expect(await balances()).toEqual({ withdrawableUsd: fee, pendingUsd: 0 })

    await updateProject(world.core.db, project.id, { payoutAddress: payout })
    const replies = await holdFills(world, () => Promise.all([withdraw(), withdraw(), withdraw()]))
    expect(replies.map((reply) => reply.body.code ?? reply.status).sort()).toEqual([
      202,
      'WITHDRAWAL_IN_PROGRESS',
      'WITHDRAWAL_IN_PROGRESS',
    ])
    const paid = replies.find((reply) => reply.status === 202).body.requestNonce
    await expect.poll(() => read(paid)).toMatchObject({ status: 'COMPLETED', payoutUsd: fee, payoutAddress: payout })
    expect(await balanceOf(onArbitrum, 'USDC', payout)).toBe(BigInt(Math.round(fee * 1e6)))
    expect(await balances()).toEqual({ withdrawableUsd: 0, pendingUsd: 0 })
    expect((await withdraw()).body.message).toContain('below')
    expect(await listOpenReservations(world.core.db)).toEqual([])
    const { withdrawals } = (await apiOf(project, alps).call('/app-fees/withdrawals')).body
    expect(withdrawals).toMatchObject([{ requestNonce: paid, targetChainId: arbitrum }, { requestNonce: failed }])
    expect((await http(world, `/app-fees/withdrawals/${paid}`)).status).toBe(404)

    const { audit } = intentApiFeature(world.core)
    expect(await audit()).toEqual([])
    await world.core.db.write(async (tx) => tx.sql.update(tx.tables.appFeeWithdrawals).set({ status: 'COMPLETED' }))
    expect(await audit()).toEqual([
      { subject: expect.stringContaining(failed), problem: expect.stringContaining('never paid') },
    ])
  })

  test('a stream and a long poll end when the server drains, and the stream resumes after the restart', async () => {
    const [api, payer] = [apiOf(world, blanc), await newPayer(world)]
    const { id, body, spent } = await api.signed(payer)
    const seen = await holdFills(world, async () => {
      await api.submit(body)
      const poll = api.status(id, '?wait=60')
      const stream = await openEvents(world, id)
      await expect.poll(() => stream.events()).toHaveLength(1)
      await api.status(id)
      await world.restart()
      await stream.ended
      expect((await poll).body.status).toBe('PENDING')
      return stream.events()[0].id
    })
    const resumed = await openEvents(world, id, { 'last-event-id': seen })
    await resumed.ended
    expect(resumed.events().at(-1).status).toBe('COMPLETED')
    await expectPaidOnce(world, payer, spent)
  })
})
