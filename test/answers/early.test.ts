import { RhinestoneSDK } from '@rhinestone/sdk'
import { parseEther } from 'viem'
import { expect, test, vi } from 'vitest'
import { promptAnswers } from '../../src/config/presets/answers.ts'
import { nativeToken } from '../../src/domain/address.ts'
import { findCall } from '../../src/store/wallet/calls.ts'
import { findPolicy } from '../../src/store/wallet/policies.ts'
import { alps, blanc, http, openEvents, wanted } from '../api/http.ts'
import { outage } from '../faults/rpc-proxy.ts'
import { type Stage, staged, swallowSends } from '../faults/stage.ts'
import { arbitrum, balanceOf, base, newAccount, usdc, viemChain } from '../support/chains.ts'
import { reach } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { ether, newUser, rpc, signAndSend, sponsored, statusAt, transfer } from '../wallet/fixtures.ts'

const chain = { finalityDepth: 12, confirmationTiers: [{ upToUsd: 1000, confirmations: 1 }] }
const sdkHeader = { 'x-sdk-version': '2.2.4' }

/** Keeps the newest block's transactions off the chain until the result is called. */
async function undoBlocks({ node, proxy }: Stage['origin'], depth: number) {
  const held = swallowSends(proxy)
  // Anvil rolls back and then mines. Between the two the chain is shorter, which rightly reads as FILLED.
  await proxy.atomically(() => node.request({ method: 'anvil_reorg', params: [depth, []] }))
  return held.stop
}

async function sendWithSdk({ world, newPayer }: Stage) {
  // The SDK falls back to public nodes for any chain that it has no URL for.
  const plainFetch = fetch
  vi.stubGlobal('fetch', (input, init) => {
    if (new URL(input.url ?? input).hostname !== '127.0.0.1') throw new Error('The SDK tried to leave loopback')
    return plainFetch(input, init)
  })
  const payer = await newPayer()
  const urls = Object.fromEntries(world.devnet.chains.map(({ id, rpcUrl }) => [id, rpcUrl]))
  const sdk = new RhinestoneSDK({ apiKey: world.apiKey, endpointUrl: world.url, provider: { type: 'custom', urls } })
  const account = await sdk.createAccount({ account: { type: 'eoa' }, eoa: payer })
  const prepared = await account.prepareTransaction({
    sourceChains: [viemChain(world.chain(base))],
    targetChain: viemChain(world.chain(arbitrum)),
    sourceAssets: { [base]: [world.chain(base).tokens.USDC] },
    tokenRequests: [{ address: nativeToken, amount: wanted }],
    calls: [],
  })
  return { sdk, account, payer, submitted: await account.submitTransaction(await account.signTransaction(prepared)) }
}

test(
  "with what `belay init` writes, the vendors' waits end before finality, and without it nothing is told early",
  staged(
    {
      chain,
      configure(config) {
        config.server = { ...config.server, ...promptAnswers.server }
        config.wallet = { ...config.wallet, ...promptAnswers.wallet }
      },
    },
    async (stage) => {
      const { world, origin, destination } = stage
      const { sdk, account, payer, submitted } = await sendWithSdk(stage)
      await account.waitForExecution(submitted, false)
      expect((await sdk.getIntentStatus(submitted.id)).status).toBe('COMPLETED')
      expect(await balanceOf(destination.chain, 'ETH', payer.address)).toBe(wanted)

      const { client, address } = await newUser(world, { USDC: usdc(100) })
      const capabilities = sponsored(world)
      const wait = (id) => client.waitForCallsStatus({ id, pollingInterval: 25 })
      const friend = newAccount().address
      const pay = () => client.sendCalls({ calls: [transfer(origin.chain.tokens.USDC, friend, usdc(1))], capabilities })
      const [call, next] = [await wait((await pay()).id), await wait((await pay()).id)]
      expect([call.status, next.status]).toEqual(['success', 'success'])
      expect(await balanceOf(origin.chain, 'USDC', friend)).toBe(usdc(2))

      const order = { fromToken: origin.chain.tokens.USDC, toToken: ether, toChainId: arbitrum, fromAmount: usdc(50) }
      const { quote, ...prepared } = await client.requestQuoteV0({ ...order, capabilities })
      const swap = await wait(await signAndSend(client, prepared))
      expect(swap.status).toBe('success')
      expect(await balanceOf(destination.chain, 'ETH', address)).toBe(quote.minimumToAmount)
      const crossing = () => rpc(world, 'wallet_getCrossChainStatus_v0', swap.id)
      expect(await crossing()).toMatchObject({
        status: 200,
        finalityStatus: 110,
        originTransaction: { status: 200 },
        destinationTransaction: { status: 200, receipt: { status: '0x1' } },
      })
      const redo = await undoBlocks(destination, 1)
      await until(async () => (await crossing()).status === 120, 'the answer to be taken back')
      redo()
      await wait(swap.id)

      const undelegation = await wait((await client.undelegateAccount({ capabilities })).id)
      expect(undelegation.status).toBe('success')
      expect(await origin.node.getCode({ address })).toBeUndefined()

      const ids = [call.id, next.id, swap.id, undelegation.id]
      const stored = () => Promise.all(ids.map((id) => findCall(world.core.db, world.projectId, id)))
      expect((await stored()).map(({ state, progress }) => [state, progress.status])).toEqual(
        ids.map(() => ['pending', 110]),
      )
      const policy = () => findPolicy(world.core.db, world.paymasterPolicyId)
      expect((await policy()).spentMicros).toBe(0)
      expect(await stage.actionNames({ id: String(submitted.id) })).toEqual(['claim:8453', 'fill'])

      world.config.wallet.confirmations = undefined
      world.config.server.sdkConfirmations = undefined
      await world.restart()
      const { body } = await http(world, `/intents/${submitted.id}`, { headers: sdkHeader })
      expect([body.status, body.finalityStatus]).toEqual(['FILLED', undefined])
      const late = await rpc(world, 'wallet_getCallsStatus', call.id)
      expect([late.status, late.finalityStatus]).toEqual([110, undefined])

      await stage.whileMining(until(async () => (await stored()).every(({ state }) => state === 'done')))
      expect((await stored()).map(({ progress }) => progress.status)).toEqual([200, 200, 200, 200])
      expect(await policy()).toMatchObject({ heldMicros: 0, spentMicros: expect.toSatisfy((spent) => spent > 0) })
    },
  ),
)

test(
  'an API process counts confirmations with no request to a node, and a reorg takes its answers back',
  staged(
    {
      chain,
      dialect: 'postgres',
      configure(config) {
        config.server = { ...config.server, sdkConfirmations: 3, rateLimit: false }
        config.wallet = { ...config.wallet, confirmations: 3 }
      },
    },
    async (stage) => {
      const { world, origin, destination } = stage
      const peer = await world.startPeer({ role: 'api' })
      const api = { ...world, url: peer.url }
      try {
        const order = await stage.order()
        const read = async (path: string, headers: object = sdkHeader) => (await http(api, path, { headers })).body
        const status = (query = '') => read(`/intents/${order.id}${query}`)
        const listed = async (wanted: string) => (await read(`/intents?status=${wanted}`)).data.map(({ id }) => id)
        const stream = await openEvents(api, order.id, sdkHeader)
        await reach(world, order.id, 'FILLED')
        expect(await status()).toMatchObject({ status: 'FILLED', finalityStatus: 'FILLED' })
        expect([await listed('FILLED'), await listed('COMPLETED')]).toEqual([[order.id], []])

        const early = { status: 'COMPLETED', finalityStatus: 'FILLED' }
        const confirmed = status('?wait=60&status=FILLED')
        await destination.node.mine({ blocks: 2 })
        expect(await confirmed).toMatchObject(early)
        expect(await status('?wait=60&full=true')).toMatchObject(early)
        for (const { paths, headers } of [alps, blanc]) {
          expect(await read(`${paths.status}/${order.id}`, { ...headers, ...sdkHeader })).toMatchObject(early)
          expect((await read(paths.list, { ...headers, ...sdkHeader })).data).toMatchObject([early])
          expect((await read(`${paths.status}/${order.id}`, headers)).status).toBe('FILLED')
        }
        expect([await listed('FILLED'), await listed('COMPLETED')]).toEqual([[], [order.id]])
        await until(() => stream.events().at(-1).status === 'COMPLETED')
        const resumed = await openEvents(api, order.id, { ...sdkHeader, 'last-event-id': stream.events().at(-1).id })
        expect(await until(() => resumed.events()[0])).toMatchObject(early)

        const takenBack = status('?wait=60&status=COMPLETED')
        const redo = await undoBlocks(destination, 3)
        expect(await takenBack).toMatchObject({ status: 'PENDING', finalityStatus: 'PENDING' })
        redo()
        await stage.whileMining(Promise.all([stream.ended, resumed.ended]))
        const told = stream.events().map(({ status, finalityStatus }) => `${status}/${finalityStatus}`)
        expect(told.join(' ')).toMatch(/FILLED\/FILLED COMPLETED\/FILLED PENDING\/PENDING .*COMPLETED\/COMPLETED$/)
        await stage.expectSettled([order])

        const { client } = await newUser(world, { ETH: parseEther('0.05') })
        const target = newAccount().address
        const prepared = await client.prepareCalls({ calls: [{ to: target, value: 1n }] })
        const held = swallowSends(origin.proxy)
        const id = await signAndSend(client, prepared)
        await held.first()
        // The call has passed its simulation, and its target now reverts.
        await origin.node.setCode({ address: target, bytecode: '0x60006000fd' })
        held.stop()
        expect(await statusAt(api, id, 110)).toMatchObject({ status: 115, finalityStatus: 115 })
        await origin.node.mine({ blocks: 2 })
        expect(await statusAt(api, id)).toMatchObject({ status: 500, finalityStatus: 115 })

        for (const { proxy } of [origin, destination]) proxy.inject(outage)
        const sent = [...peer.core.chains.values()].map(({ rpc }) => vi.spyOn(rpc, 'send'))
        const polls = Array.from({ length: 20 }, () => rpc(api, 'wallet_getCallsStatus', id))
        expect(new Set((await Promise.all(polls)).map(({ status }) => status))).toEqual(new Set([500]))
        // The process still tries to follow each head.
        const methods = sent.flatMap(({ mock }) => mock.calls.map(([method]) => method))
        expect(methods.filter((method) => method !== 'eth_getBlockByNumber')).toEqual([])
      } finally {
        await peer.stop()
      }
    },
  ),
)
