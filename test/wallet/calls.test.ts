import { encodeFunctionData, parseEther, toHex, zeroAddress } from 'viem'
import { toPackedUserOperation } from 'viem/account-abstraction'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { entryPointAbi } from '../../src/chain/evm/entry-point.ts'
import { mint } from '../../src/devnet/controls.ts'
import { createApiKey } from '../../src/store/api-keys.ts'
import { frontTransactions } from '../../src/store/live-transactions.ts'
import { createProject } from '../../src/store/projects.ts'
import { createEndpoint } from '../../src/store/webhooks/endpoints.ts'
import { newSecret } from '../../src/webhooks/signing.ts'
import { balanceOf, base, newAccount, nodeOf, send } from '../support/chains.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import { startReceiver } from '../webhooks/receiver.ts'
import {
  clientOf,
  confirm,
  finish,
  newUser,
  post,
  rpc,
  signAndSend,
  signRaw,
  sponsored,
  statusAt,
  transfer,
} from './fixtures.ts'
import { v4ClientOf } from './v4-client.ts'

let world: World
let chain: ReturnType<World['chain']>
const gasMoney = { ETH: parseEther('0.1') }

beforeAll(async () => {
  world = await startWorld({ chainIds: [base] })
  chain = world.chain(base)
})
afterAll(() => world?.stop())

const prepareRaw = (from: string, calls: object[], capabilities?: object) =>
  rpc(world, 'wallet_prepareCalls', { from, chainId: toHex(base), calls, capabilities })

describe('the transport', () => {
  const request = (id: unknown, method = 'wallet_getCapabilities') => ({
    jsonrpc: '2.0',
    id,
    method,
    params: [newAccount().address],
  })

  test('a batch answers each request by its id, and no notification', async () => {
    const answers = await (
      await post(world, [
        request('a'),
        request(undefined),
        request(2, 'constructor'),
        7,
        request(3, 'wallet_getCallsStatus'),
      ])
    ).json()
    expect(answers).toMatchObject([
      { id: 'a', result: { [toHex(base)]: { atomic: { status: 'supported' } } } },
      { id: 2, error: { code: -32601 } },
      { id: null, error: { code: -32600 } },
      { id: 3, error: { code: 5730 } },
    ])
    expect((await post(world, request(undefined))).status).toBe(204)
    expect(await (await post(world, '{"jsonrpc":')).json()).toMatchObject({ error: { code: -32700 } })
    for (const body of [[], Array(51).fill(request(1))])
      expect(await (await post(world, body)).json()).toMatchObject({ error: { code: -32600 } })
    expect(await (await newUser(world)).client.getCapabilities({ chainId: base })).toMatchObject({
      paymaster: { supported: true },
    })
  })

  test('a key is needed, with its scope, and the one in the path reaches no log', async () => {
    const before = world.logLines.length
    expect((await post(world, request(1), '/v2')).status).toBe(401)
    expect((await post(world, request(1), '/v2/marker-wrong')).status).toBe(401)
    await createApiKey(world.core.db, {
      projectId: world.projectId,
      label: 'reader',
      secret: 'marker-reader',
      scopes: ['read'],
    })
    expect((await post(world, request(1), '/v2/marker-reader')).status).toBe(200)
    expect(await (await post(world, request(1, 'wallet_prepareCalls'), '/v2/marker-reader')).json()).toMatchObject({
      error: { message: expect.stringMatching(/write scope/) },
    })
    expect((await post(world, '{', '/v2/marker-reader')).status).toBe(400)
    expect((await fetch(`${world.url}/v2/marker-reader`)).status).toBe(405)
    expect((await post(world, request(1), '/v2/marker-reader/more')).status).toBe(404)
    expect(world.logLines.length).toBeGreaterThan(before + 4)
    expect(world.logLines.filter((line) => line.includes('marker-'))).toEqual([])
  })

  test("another project sees neither a project's calls nor its policy", async () => {
    const { id: projectId } = await createProject(world.core.db, { name: 'other' })
    await createApiKey(world.core.db, { projectId, label: 'other', secret: 'other-key' })
    const other = { ...world, apiKey: 'other-key' }
    const { signer, address } = await newUser(world, gasMoney)
    const signed = await signRaw(signer, await prepareRaw(address, []))
    await expect(rpc(other, 'wallet_sendPreparedCalls', signed)).rejects.toThrow(/not prepared here/)
    const { id } = await rpc(world, 'wallet_sendPreparedCalls', signed)
    await expect(rpc(other, 'wallet_getCallsStatus', id)).rejects.toMatchObject({ code: 5730 })
    expect(await rpc(world, 'wallet_getCallsStatus', [id])).toMatchObject({ id })
    await expect(clientOf(other, signer).prepareCalls({ calls: [], capabilities: sponsored(world) })).rejects.toThrow(
      /no paymaster policy/,
    )
  })
})

describe("the requests in Alchemy's quickstarts, which call the zero address", () => {
  const paymasterService = () => ({ policyId: world.paymasterPolicyId })
  const codeOf = (address) => nodeOf(chain).getCode({ address })
  const root = (key) => ({
    expirySec: Math.floor(Date.now() / 1000) + 3600,
    key: { publicKey: key.address, type: 'secp256k1' },
    permissions: [{ type: 'root' }],
  })
  async function sendRaw(signed) {
    const { id } = await rpc(world, 'wallet_sendPreparedCalls', signed)
    expect(await statusAt(world, id)).toMatchObject({ status: 200 })
  }

  test('over plain JSON-RPC, from a key, a contract account and a session key', async () => {
    const { signer, address } = await newUser(world, { ETH: 5n })
    const capabilities = { paymasterService: paymasterService() }
    const first = await signRaw(signer, await prepareRaw(address, [{ to: zeroAddress }], capabilities))
    first.data[0].type = 'eip-7702-authorization'
    await sendRaw(first)

    const { accountAddress } = await rpc(world, 'wallet_requestAccount', { signerAddress: address })
    const spelledOut = [{ to: zeroAddress, data: '0x', value: '0x0' }]
    await sendRaw(await signRaw(signer, await prepareRaw(accountAddress, spelledOut, capabilities)))
    expect(await codeOf(accountAddress)).toContain(address.slice(2))

    const key = newAccount()
    const session = await rpc(world, 'wallet_createSession', { account: address, chainId: toHex(base), ...root(key) })
    const signature = await signer.sign({ hash: session.signatureRequest.rawPayload })
    const permissions = { sessionId: session.sessionId, signature }
    const prepared = await prepareRaw(address, [{ to: zeroAddress }], { ...capabilities, permissions })
    await sendRaw({ ...(await signRaw(key, prepared)), capabilities: { permissions } })
    expect(await balanceOf(chain, 'ETH', address)).toBe(5n)
  })

  test('with the v5 client, and the account makes no call to itself', async () => {
    const { signer, address } = await newUser(world, gasMoney)
    const calls = [{ to: zeroAddress, value: 0n }]
    const client = clientOf(world, signer, sponsored(world))
    const { id } = await client.sendCalls({ calls })
    const { status, receipts } = await client.waitForCallsStatus({ id, pollingInterval: 25 })
    expect([status, await balanceOf(chain, 'ETH', address)]).toEqual(['success', gasMoney.ETH])
    const params = [receipts[0].transactionHash, { tracer: 'callTracer' }]
    const frames = (frame) => [frame, ...(frame.calls ?? []).flatMap(frames)]
    const made = frames(await nodeOf(chain).request({ method: 'debug_traceTransaction', params }))
    const callers = made.filter(({ to }) => to === address).map(({ from }) => from)
    expect(callers).toEqual([chain.contracts.entryPoint, chain.contracts.entryPoint])

    const key = newAccount()
    const permissions = await client.grantPermissions(root(key))
    await confirm(world, clientOf(world, key, { account: address }), { calls, capabilities: { permissions } })
  })

  test('with the v4 client', async () => {
    const { signer, address } = await newUser(world)
    const client = v4ClientOf(world, signer)
    const prepared = await client.prepareCalls({
      calls: [{ to: zeroAddress, value: '0x0' }],
      from: address,
      capabilities: { paymasterService: paymasterService() },
    })
    const { preparedCallIds } = await client.sendPreparedCalls(await client.signPreparedCalls(prepared))
    expect(await statusAt(world, preparedCallIds[0])).toMatchObject({ status: 200 })
    expect(await codeOf(address)).toBe(`0xef0100${chain.contracts.account.slice(2)}`)
  })

  test('with data or value it is refused, and the calls beside it keep their index', async () => {
    const { address } = await newUser(world, gasMoney)
    for (const more of [{ data: '0x00' }, { value: 1n }])
      await expect(prepareRaw(address, [{ to: zeroAddress, ...more }])).rejects.toThrow(
        /^calls\[0\].to: .*zero address/,
      )
    await expect(prepareRaw(address, [{ to: zeroAddress }, transfer(chain.tokens.USDC, address, 1n)])).rejects.toThrow(
      /^calls\[1\]: .*exceeds balance/,
    )
  })
})

describe('accounts', () => {
  async function newClone() {
    const { client } = await newUser(world)
    const { address: account } = await client.requestAccount()
    await mint(chain, 'ETH', account, gasMoney.ETH)
    return { client, account, to: newAccount().address }
  }

  test('a new contract account sends more operations before its first is mined', async () => {
    const { client, account, to } = await newClone()
    await nodeOf(chain).setAutomine(false)
    onTestFinished(() => nodeOf(chain).setAutomine(true))
    const unmined = async () => (await frontTransactions(world.core.db, base)).filter((tx) => !tx.inclusion)
    const ids = []
    for (const [value, capabilities] of [[1n], [2n], [4n, sponsored(world)]]) {
      ids.push((await client.sendCalls({ account, calls: [{ to, value }], capabilities })).id)
      await until(async () => (await unmined()).length === ids.length, 'the operation to be signed')
    }
    // A block may hold two keys' transactions in either order.
    expect(new Set((await unmined()).map(({ sender }) => sender)).size).toBe(1)
    await nodeOf(chain).setAutomine(true)
    await nodeOf(chain).mine({ blocks: 1 })
    for (const id of ids) expect(await statusAt(world, id)).toMatchObject({ status: 200 })
    expect(await balanceOf(chain, 'ETH', to)).toBe(7n)
  })

  test('first operations with nonce keys of their own go in any order, and pay for the deployment', async () => {
    const { client, account, to } = await newClone()
    const prepare = (nonceKey: bigint) =>
      client.prepareCalls({ account, calls: [{ to, value: 1n }], capabilities: { nonceOverride: { nonceKey } } })
    for (const prepared of [await prepare(0n), await prepare(1n)].reverse()) {
      const { status, receipts } = await finish(world, client, prepared)
      const { gasUsed } = await nodeOf(chain).getTransactionReceipt({ hash: receipts[0].transactionHash })
      expect(status).toBe(200)
      expect(BigInt(receipts[0].gasUsed)).toBeGreaterThanOrEqual(gasUsed)
    }
    expect(await balanceOf(chain, 'ETH', to)).toBe(2n)
  })

  test('a contract account signs before and after its first operation deploys it', async () => {
    const { client, address: signerAddress } = await newUser(world)
    const { address: account } = await client.requestAccount()
    expect(account.toLowerCase()).not.toBe(signerAddress)
    await mint(chain, 'ETH', account, gasMoney.ETH)
    const typed = {
      domain: { name: 'Example', chainId: base },
      types: { M: [{ name: 'a', type: 'uint256' }] },
      primaryType: 'M',
      message: { a: 7n },
    } as const
    const signaturesHold = async () => [
      await nodeOf(chain).verifyMessage({
        address: account,
        message: 'hello',
        signature: await client.signMessage({ account, message: 'hello' }),
      }),
      await nodeOf(chain).verifyTypedData({
        ...typed,
        address: account,
        signature: await client.signTypedData({ ...typed, account }),
      }),
    ]
    expect(await signaturesHold()).toEqual([true, true])
    const to = newAccount().address
    for (const value of [3n, 4n]) await confirm(world, client, { account, calls: [{ to, value }] })
    expect(await balanceOf(chain, 'ETH', to)).toBe(7n)
    expect(await signaturesHold()).toEqual([true, true])
  })

  test('asking again gives the same account, and the list has pages', async () => {
    const signerAddress = newAccount().address
    const ask = (more = {}) =>
      rpc(world, 'wallet_requestAccount', { signerAddress, includeCounterfactualInfo: true, ...more })
    const [first, twin] = await Promise.all([ask(), ask()])
    expect(twin).toEqual(first)
    expect(await ask({ signerAddress: undefined, accountAddress: first.accountAddress })).toEqual(first)
    expect(await ask({ creationHint: { accountType: '7702' } })).toMatchObject({
      accountAddress: signerAddress,
      delegation: chain.contracts.account,
    })
    await expect(ask({ id: crypto.randomUUID() })).rejects.toThrow(/createAdditional/)
    await expect(ask({ creationHint: { accountType: 'la-v2' } })).rejects.toThrow(/7702 and sma-b/)
    const third = await ask({ creationHint: { createAdditional: true } })

    const page = await rpc(world, 'wallet_listAccounts', { signerAddress, limit: 2 })
    expect(page.accounts.map(({ accountAddress }) => accountAddress)).toEqual([first.accountAddress, signerAddress])
    expect(await rpc(world, 'wallet_listAccounts', { signerAddress, after: page.meta.after })).toEqual({
      accounts: [{ accountAddress: third.accountAddress, id: third.id }],
      meta: { totalCount: 3, after: null },
    })
  })

  test('a delegated EOA signs messages, and can be undelegated', async () => {
    const { client, address } = await newUser(world)
    await confirm(world, client, { calls: [], capabilities: sponsored(world) })
    expect(await nodeOf(chain).getCode({ address })).toBe(`0xef0100${chain.contracts.account.slice(2)}`)
    const signature = await client.signMessage({ message: 'hello' })
    expect(await nodeOf(chain).verifyMessage({ address, message: 'hello', signature })).toBe(true)

    await expect(client.undelegateAccount()).rejects.toThrow(/sponsored by a paymaster policy/)
    const { id } = await client.undelegateAccount({ capabilities: sponsored(world) })
    expect(await statusAt(world, id)).toMatchObject({ status: 200, details: { type: 'delegation' } })
    expect(await nodeOf(chain).getCode({ address })).toBeUndefined()
  })
})

describe('sending', () => {
  test('sending twice executes once, and preparing twice executes twice', async () => {
    const { client } = await newUser(world, gasMoney)
    const calls = [{ to: newAccount().address, value: 5n }]
    const prepared = await client.prepareCalls({ calls })
    const ids = await Promise.all([1, 2, 3].map(() => signAndSend(client, prepared)))
    await statusAt(world, ids[0])
    expect(new Set([...ids, await signAndSend(client, prepared)]).size).toBe(1)
    expect(await balanceOf(chain, 'ETH', calls[0].to)).toBe(5n)
    await confirm(world, client, { calls })
    expect(await balanceOf(chain, 'ETH', calls[0].to)).toBe(10n)
  })

  test('a wrong signature, a changed operation and a missing authorization are refused, and the right one then works', async () => {
    const { signer, address } = await newUser(world, gasMoney)
    const to = newAccount().address
    const prepared = await prepareRaw(address, [{ to, value: 1n }], {
      experimental_dataSuffix: { value: '0x80218021' },
    })
    expect(prepared.data[1].data.callData).toMatch(/80218021$/)
    const [[authorization, operation], forged] = [
      (await signRaw(signer, prepared)).data,
      (await signRaw(newAccount(), prepared)).data,
    ]
    const sendArray = (...data: object[]) => rpc(world, 'wallet_sendPreparedCalls', { type: 'array', data })
    await expect(sendArray(authorization, forged[1])).rejects.toMatchObject({
      code: -32000,
      message: expect.stringMatching(/signature is not/),
    })
    await expect(sendArray(forged[0], operation)).rejects.toThrow(/authorization must carry the signature/)
    await expect(sendArray(operation)).rejects.toThrow(/with its authorization/)
    await expect(
      sendArray(authorization, { ...operation, data: { ...operation.data, callGasLimit: '0x1' } }),
    ).rejects.toThrow(/was changed/)
    expect(await statusAt(world, (await sendArray(operation, authorization)).id)).toMatchObject({ status: 200 })
    expect(await balanceOf(chain, 'ETH', to)).toBe(1n)
  })

  test('an operation that the EntryPoint turns down ends in 400 and holds up no other, also across a restart', async () => {
    const [broke, sound] = [await newUser(world, gasMoney), await newUser(world, gasMoney)]
    const calls = [{ to: newAccount().address, value: 1n }]
    await world.restart({ role: 'api' })
    const [brokeClient, soundClient] = [clientOf(world, broke.signer), clientOf(world, sound.signer)]
    const rival = await soundClient.prepareCalls({ calls })
    const ids = []
    for (const client of [brokeClient, soundClient, soundClient]) ids.push((await client.sendCalls({ calls })).id)
    await expect(signAndSend(soundClient, rival)).rejects.toThrow(/same nonce/)
    expect(await rpc(world, 'wallet_getCallsStatus', ids[0])).toMatchObject({ status: 100 })
    await nodeOf(chain).setBalance({ address: broke.address, value: 0n })
    await world.restart()

    expect(await Promise.all(ids.map((id) => statusAt(world, id)))).toMatchObject([
      { status: 400, failureReason: expect.stringMatching(/AA21/) },
      { status: 200 },
      { status: 200 },
    ])
    expect(await balanceOf(chain, 'ETH', calls[0].to)).toBe(2n)
  })

  test('an operation that someone else bundles first is still reported as confirmed', async () => {
    const { client, signer } = await newUser(world, gasMoney)
    await confirm(world, client, { calls: [] })
    await world.restart({ role: 'api' })
    const idle = clientOf(world, signer)
    const to = newAccount().address
    const signed = await idle.signPreparedCalls(await idle.prepareCalls({ calls: [{ to, value: 1n }] }))
    const { id } = await idle.sendPreparedCalls(signed)
    const args = [
      [toPackedUserOperation({ ...signed.data, signature: signed.signature.data })],
      signer.address,
    ] as const
    const data = encodeFunctionData({ abi: entryPointAbi, functionName: 'handleOps', args })
    const { transactionHash } = await send(chain, signer, { to: chain.contracts.entryPoint, data, gas: 1_000_000n })
    await world.restart()
    expect(await statusAt(world, id)).toMatchObject({ status: 200, receipts: [{ transactionHash }] })
    expect(await balanceOf(chain, 'ETH', to)).toBe(1n)
  })

  test('an operation is confirmed only once its block is final', async () => {
    const { signer } = await newUser(world, gasMoney)
    world.config.chains[0].finalityDepth = 5
    await world.restart()
    const { id } = await clientOf(world, signer).sendCalls({ calls: [] })
    expect(await statusAt(world, id, 110)).toMatchObject({ status: 110, receipts: [{ status: '0x1' }] })
    await nodeOf(chain).mine({ blocks: 4 })
    expect(await statusAt(world, id)).toMatchObject({ status: 200 })
    world.config.chains[0].finalityDepth = 1
    await world.restart()
  })

  test('each change of status is a webhook', async () => {
    const receiver = await startReceiver()
    const endpoint = {
      projectId: world.projectId,
      url: receiver.url,
      filter: { types: ['wallet-call-status' as const] },
    }
    await createEndpoint(world.core.db, { ...endpoint, keys: { secret: newSecret() } }, 1)
    const { client, address } = await newUser(world, gasMoney)
    const { id, receipts } = await finish(world, client, await client.prepareCalls({ calls: [] }))
    await expect
      .poll(() => receiver.events().map(({ data }) => data))
      .toMatchObject([
        { callId: id, account: address, status: 100 },
        { callId: id, status: 200, transactionHash: receipts[0].transactionHash },
      ])
    await receiver.stop()
  })
})
