import { concat, encodeFunctionData, parseAbi, parseEther, slice, toFunctionSelector, toHex } from 'viem'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { balanceOf, base, newAccount, usdc } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'
import {
  approval,
  clientOf,
  confirm,
  finish,
  newUser,
  rpc,
  signAndSend,
  signRaw,
  sponsored,
  statusAt,
  transfer,
} from './fixtures.ts'

let world: World
let chain: ReturnType<World['chain']>
let owner: Awaited<ReturnType<typeof newUser>>
let ofOwner: object

beforeAll(async () => {
  world = await startWorld({ chainIds: [base] })
  chain = world.chain(base)
  owner = await newUser(world, { USDC: usdc(1000), ETH: parseEther('1') })
  ofOwner = { account: owner.address, chainId: toHex(base) }
  await confirm(world, owner.client, { calls: [] })
})
afterAll(() => world?.stop())

const now = () => Math.floor(Date.now() / 1000)
const usdcLimit = (allowance: bigint) => ({
  type: 'erc20-token-transfer',
  data: { address: chain.tokens.USDC, allowance },
})
const nativeLimit = (allowance: bigint) => ({ type: 'native-token-transfer', data: { allowance } })

/** Grants with the v5 client, or over raw JSON-RPC for the terms that the client does not pass on. */
async function grant(permissions: object[], terms?: object) {
  const signer = newAccount()
  const key = { type: 'secp256k1', publicKey: signer.address }
  const byHand = async () => {
    const { sessionId, signatureRequest } = await rpc(world, 'wallet_createSession', {
      ...ofOwner,
      key,
      permissions,
      ...terms,
    })
    return { context: concat(['0x00', sessionId, await owner.signer.signTypedData(signatureRequest.data)]) }
  }
  const { context } = terms
    ? await byHand()
    : await owner.client.grantPermissions({ key, permissions, expirySec: now() + 3600 })
  const client = clientOf(world, signer, { account: owner.address })
  const capabilities = { permissions: { context } }
  return {
    client,
    capabilities,
    sessionId: slice(context, 1, 17),
    run: (calls: object[], more = {}) => confirm(world, client, { calls, capabilities: { ...capabilities, ...more } }),
  }
}

async function listed(sessionId: string) {
  return (await rpc(world, 'wallet_listSessions', ofOwner)).sessions.find((session) => session.sessionId === sessionId)
}

test('a key swaps within its token limit, and not past it', async () => {
  const { client, capabilities, sessionId, run } = await grant([
    usdcLimit(usdc(100)),
    { type: 'contract-access', data: { address: chain.contracts.swapRouter } },
  ])
  const quote = (fromAmount: bigint) =>
    client.requestQuoteV0({ fromToken: chain.tokens.USDC, toToken: chain.tokens.WETH, fromAmount, capabilities })
  const before = await balanceOf(chain, 'USDC', owner.address)
  const first = await quote(usdc(60))
  expect(await finish(world, client, first)).toMatchObject({ status: 200 })
  expect(await balanceOf(chain, 'WETH', owner.address)).toBeGreaterThanOrEqual(first.quote.minimumToAmount)
  expect(await listed(sessionId)).toMatchObject({
    status: 'active',
    uses: 1,
    spent: { tokens: { [chain.tokens.USDC]: toHex(usdc(60)) } },
  })

  const thief = newAccount().address
  const thirty = transfer(chain.tokens.USDC, thief, usdc(30))
  await expect(quote(usdc(41))).rejects.toThrow(/AllowanceExceeded/)
  await expect(run([thirty, thirty])).rejects.toThrow(/calls\[1\].*AllowanceExceeded/)
  await expect(run([approval(chain.tokens.USDC, thief, usdc(41))])).rejects.toThrow(/AllowanceExceeded/)
  await expect(run([transfer(chain.tokens.WETH, thief, 1n)])).rejects.toThrow(/CallNotPermitted/)
  expect(await balanceOf(chain, 'USDC', owner.address)).toBe(before - usdc(60))
})

test('the chain holds the limit against two operations that each fit it', async () => {
  const { client, capabilities } = await grant([nativeLimit(100n)])
  const to = newAccount().address
  const prepare = (nonceKey: bigint) =>
    client.prepareCalls({ calls: [{ to, value: 60n }], capabilities: { ...capabilities, nonceOverride: { nonceKey } } })
  const [first, second] = [await prepare(7n), await prepare(8n)]
  expect(await finish(world, client, first)).toMatchObject({ status: 200 })
  expect(await finish(world, client, second)).toMatchObject({
    status: 500,
    failureReason: expect.stringMatching(/AllowanceExceeded/),
  })
  expect(await balanceOf(chain, 'ETH', to)).toBe(60n)
})

test('gas-limit bounds the gas that the account pays, and not sponsored gas', async () => {
  const { run } = await grant([nativeLimit(10n), { type: 'gas-limit', data: { limit: 1n } }])
  const to = newAccount().address
  await expect(run([{ to, value: 1n }])).rejects.toThrow(/GasLimitExceeded/)
  await run([{ to, value: 1n }], sponsored(world))
  expect(await balanceOf(chain, 'ETH', to)).toBe(1n)
})

test('a key pays gas in a token out of its limit', async () => {
  const { run } = await grant([usdcLimit(usdc(50))])
  const [to, before] = [newAccount().address, await balanceOf(chain, 'ETH', owner.address)]
  await run([transfer(chain.tokens.USDC, to, 5n)], sponsored(world, { erc20: { tokenAddress: chain.tokens.USDC } }))
  expect([await balanceOf(chain, 'USDC', to), await balanceOf(chain, 'ETH', owner.address)]).toEqual([5n, before])
})

test('function permissions admit their selectors and no others', async () => {
  const functions = [toFunctionSelector('transfer(address,uint256)')]
  const to = newAccount().address
  const onOne = await grant([{ type: 'functions-on-contract', data: { address: chain.tokens.USDC, functions } }])
  await onOne.run([transfer(chain.tokens.USDC, to, 1n)])
  await expect(onOne.run([transfer(chain.tokens.DAI, to, 0n)])).rejects.toThrow(/CallNotPermitted/)
  const onAll = await grant([{ type: 'functions-on-all-contracts', data: { functions } }])
  await onAll.run([transfer(chain.tokens.USDC, to, 2n), transfer(chain.tokens.DAI, to, 0n)])
  await expect(onAll.run([approval(chain.tokens.USDC, to, 1n)])).rejects.toThrow(/CallNotPermitted/)
  expect(await balanceOf(chain, 'USDC', to)).toBe(3n)

  const [allowed, other] = [toFunctionSelector('accountId()'), toFunctionSelector('owner()')]
  const onAccount = await grant([{ type: 'account-functions', data: { functions: [allowed] } }])
  await onAccount.run([{ to: owner.address, data: allowed }])
  await expect(onAccount.run([{ to: owner.address, data: other }])).rejects.toThrow(/CallNotPermitted/)
})

test('root calls anything but the account and its modules, and signs no message', async () => {
  const { capabilities, run } = await grant([{ type: 'root' }])
  const to = newAccount().address
  await run([{ to, value: 9n }, transfer(chain.tokens.USDC, to, 4n)])
  expect([await balanceOf(chain, 'ETH', to), await balanceOf(chain, 'USDC', to)]).toEqual([9n, 4n])
  const install = encodeFunctionData({
    abi: parseAbi(['function installModule(uint256, address, bytes)']),
    args: [2n, to, '0x'],
  })
  await expect(run([{ to: owner.address, data: install }])).rejects.toThrow(/CallNotPermitted/)
  await expect(run([{ to: chain.contracts.sessionValidator, data: '0x12345678' }])).rejects.toThrow(/CallNotPermitted/)
  const signing = { from: owner.address, chainId: base, signatureRequest: { type: 'personal_sign', data: 'hello' } }
  await expect(rpc(world, 'wallet_prepareSign', { ...signing, capabilities })).rejects.toThrow(/cannot sign messages/)
})

test('a start time, an expiry and a use count', async () => {
  const call = { to: newAccount().address, value: 1n }
  await expect((await grant([nativeLimit(9n)], { startSec: now() + 1000 })).run([call])).rejects.toThrow(
    /session starts at/,
  )
  const once = await grant([nativeLimit(9n)], { startSec: now() - 3600, maxUses: 1 })
  await once.run([call])
  await expect(once.run([call])).rejects.toThrow(/UsesExhausted/)
  expect(await listed(once.sessionId)).toMatchObject({ status: 'exhausted' })

  await expect(grant([nativeLimit(9n)], { expirySec: now() - 1 })).rejects.toThrow(
    /^expirySec: It must be in the future/,
  )
  const brief = await grant([nativeLimit(9n)], { expirySec: now() + 3 })
  await expect.poll(async () => (await listed(brief.sessionId)).status, { interval: 250 }).toBe('expired')
  await expect(brief.run([call])).rejects.toThrow(/session expired at/)
  expect(await balanceOf(chain, 'ETH', call.to)).toBe(1n)
})

test('the 0x02 context works once the key is installed, and revocation ends both contexts', async () => {
  const { client, capabilities, sessionId, run } = await grant([nativeLimit(9n)])
  const calls = [{ to: newAccount().address, value: 1n }]
  const byEntity = { permissions: { context: concat(['0x0201', slice(sessionId, 0, 4)]) } }
  await expect(run(calls, byEntity)).rejects.toThrow(/UnknownSession/)
  expect(await listed(sessionId)).toMatchObject({
    status: 'unused',
    permissions: [nativeLimit('0x9' as never), { type: 'gas-limit' }],
  })
  await run(calls)
  await run(calls, byEntity)
  const early = await client.prepareCalls({ calls, capabilities })

  const revocation = await rpc(world, 'wallet_revokeSession', { ...ofOwner, sessionId })
  const { id } = await rpc(world, 'wallet_sendPreparedCalls', await signRaw(owner.signer, revocation))
  expect(await statusAt(world, id)).toMatchObject({ status: 200 })
  expect(await listed(sessionId)).toMatchObject({ status: 'revoked' })
  await expect(signAndSend(client, early)).rejects.toThrow(/RevokedSession/)
  await expect(run(calls)).rejects.toThrow(/RevokedSession/)
  await expect(run(calls, byEntity)).rejects.toThrow(/RevokedSession/)
  expect(await balanceOf(chain, 'ETH', calls[0].to)).toBe(2n)
  await expect(rpc(world, 'wallet_revokeSession', { ...ofOwner, sessionId: `0x${'11'.repeat(16)}` })).rejects.toThrow(
    /has no session/,
  )
})

test("a grant needs the owner's signature, and an operation the key's", async () => {
  const { capabilities, sessionId, run } = await grant([nativeLimit(9n)])
  const calls = [{ to: newAccount().address, value: 1n }]
  const context = concat(['0x00', sessionId, await newAccount().signMessage({ message: 'x' })])
  await expect(run(calls, { permissions: { context } })).rejects.toThrow(/GrantNotSignedByOwner/)
  await expect(run(calls, { permissions: { context: '0x0100' } })).rejects.toThrow(/capabilities.permissions: expected/)
  await expect(
    clientOf(world, newAccount(), { account: owner.address }).sendCalls({ calls, capabilities }),
  ).rejects.toThrow(/signature is not that of/)
  expect(await balanceOf(chain, 'ETH', calls[0].to)).toBe(0n)
})
