import { concat, type Hex, keccak256, numberToHex, pad, parseEther, toHex } from 'viem'
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { mint } from '../../src/devnet/controls.ts'
import { setPaused } from '../../src/store/pause.ts'
import { createPolicy, updatePolicy } from '../../src/store/wallet/policies.ts'
import { skipClockTo } from '../faults/clock.ts'
import { asIssuer } from '../faults/issuer.ts'
import { approve, arbitrum, balanceOf, base, newAccount, nodeOf, send, usdc } from '../support/chains.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import { confirm, ether, finish, newUser, rpc, signRaw, sponsored, statusAt, transfer } from './fixtures.ts'

let world: World
let chain: ReturnType<World['chain']>
let node: ReturnType<typeof nodeOf>

beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
  chain = world.chain(base)
  node = nodeOf(chain)
})
afterAll(() => world?.stop())

/** A user with 100 USDC. Each way to prepare sends something to `payee`, or to the user on the other chain. */
async function newScene() {
  const user = await newUser(world, { USDC: usdc(100), ETH: parseEther('0.1') })
  const { signer, address, client } = user
  const payee = newAccount().address
  const policy = await createPolicy(world.core.db, { projectId: world.projectId, name: 'test', totalMicros: 1e9 })
  const common = { from: address, chainId: toHex(base) }
  const prepare = (calls: object[], more = {}) => rpc(world, 'wallet_prepareCalls', { ...common, calls, ...more })
  const quote = (more: object) =>
    rpc(world, 'wallet_requestQuote_v0', { ...common, fromToken: chain.tokens.USDC, fromAmount: usdc(50), ...more })
  const pay = (capabilities = {}, more = {}) => prepare([{ to: payee, value: 1000n }], { capabilities, ...more })
  const scene = {
    ...user,
    owner: signer,
    payee,
    policy,
    pay,
    sessionId: '0x',
    payUsdc: () => prepare([transfer(chain.tokens.USDC, payee, usdc(50))]),
    paySponsored: (more = {}) => pay({ paymasterService: { policyId: policy.id, ...more } }),
    payGasInUsdc: (more = {}) => scene.paySponsored({ erc20: { tokenAddress: chain.tokens.USDC, ...more } }),
    swap: (more = {}) =>
      quote({ toToken: chain.tokens.DAI, postCalls: [transfer(chain.tokens.DAI, payee, 1000n)], ...more }),
    swapAcross: () => quote({ toChainId: toHex(arbitrum), toToken: ether }),
    delegate: () => confirm(world, client, { calls: [] }),
    approve: (spender: Hex, amount: bigint) => approve(chain, signer, 'USDC', spender, amount),
    /** Leaves the account's own nonce alone, which a first operation's authorization rests on. */
    spendUsdc: () =>
      confirm(world, client, {
        calls: [transfer(chain.tokens.USDC, newAccount().address, usdc(100))],
        capabilities: { nonceOverride: { nonceKey: 9n } },
      }),
    async payAsClone() {
      const { accountAddress: from } = await rpc(world, 'wallet_requestAccount', { signerAddress: address })
      await mint(chain, 'ETH', from, parseEther('0.1'))
      return pay({}, { from })
    },
    /** Prepares a payment by a new session key, which signs from then on. */
    async payBySession(terms = {}, allowance = 5000n) {
      await scene.delegate()
      scene.signer = newAccount()
      const { sessionId, signatureRequest } = await rpc(world, 'wallet_createSession', {
        account: address,
        chainId: toHex(base),
        key: { type: 'secp256k1', publicKey: scene.signer.address },
        permissions: [{ type: 'native-token-transfer', data: { allowance } }],
        ...terms,
      })
      const permissions = { sessionId, signature: await signer.sign({ hash: signatureRequest.rawPayload }) }
      const calls = [{ to: newAccount().address, value: 1000n }]
      const rival = await prepare(calls, { capabilities: { permissions, nonceOverride: { nonceKey: 9n } } })
      Object.assign(scene, { sessionId, useSession: () => run(scene.signer, rival) })
      return pay({ permissions })
    },
    useSession: async () => {},
  }
  return scene
}
type Scene = Awaited<ReturnType<typeof newScene>>

const submit = async (signer, prepared) => rpc(world, 'wallet_sendPreparedCalls', await signRaw(signer, prepared))

async function run(signer, prepared) {
  expect(await statusAt(world, (await submit(signer, prepared)).id)).toMatchObject({ status: 200 })
}

/** A way to prepare, after a step of set-up. */
const after =
  (setUp: (scene: Scene) => Promise<unknown>, prepare: (scene: Scene) => Promise<unknown>) => async (scene) => {
    await setUp(scene)
    return prepare(scene)
  }

async function setBaseFee(baseFeePerGas: bigint) {
  await node.setNextBlockBaseFeePerGas({ baseFeePerGas })
  await node.mine({ blocks: 1 })
  const { heads } = world.core.chains.get(base)
  await until(async () => (await heads.refresh()).baseFee === baseFeePerGas, 'the new base fee')
}

async function raiseBaseFee(baseFee: bigint) {
  const { baseFeePerGas } = await node.getBlock()
  onTestFinished(() => setBaseFee(baseFeePerGas))
  await setBaseFee(baseFee)
}

/** Writes the first slot of the paymaster's entry in the EntryPoint's first mapping. */
const setDeposit = (wei: bigint) =>
  node.setStorageAt({
    address: chain.contracts.entryPoint,
    index: keccak256(concat([pad(chain.contracts.paymaster), pad('0x00')])),
    value: numberToHex(wei, { size: 32 }),
  })

type Answer = { cause: string; message: RegExp } | { status: 200 } | { status: 500; message: RegExp }
type Row = [string, (scene: Scene) => Promise<unknown>, (scene: Scene, prepared) => unknown, Answer]

const rows: Row[] = [
  [
    'the coin for gas is gone',
    (scene) => scene.payUsdc(),
    ({ address }) => node.setBalance({ address, value: 0n }),
    { cause: 'insufficient-balance', message: /native coin does not cover the gas. Add to it/ },
  ],
  [
    'the coin to send is gone',
    (scene) => scene.paySponsored(),
    ({ address }) => node.setBalance({ address, value: 999n }),
    {
      cause: 'insufficient-balance',
      message: /balance of ETH is now 999 base units, and the operation needs 1000. Restore/,
    },
  ],
  [
    'the token to send is gone',
    (scene) => scene.payUsdc(),
    (scene) => scene.spendUsdc(),
    { cause: 'insufficient-balance', message: /would now revert: .*exceeds balance. Restore/ },
  ],
  [
    "a swap's input is gone",
    (scene) => scene.swap(),
    (scene) => scene.spendUsdc(),
    {
      cause: 'insufficient-balance',
      message: /balance of USDC is now 0 base units, and the swap needs 50000000. Restore/,
    },
  ],
  [
    "a crosschain swap's input is gone",
    (scene) => scene.swapAcross(),
    (scene) => scene.spendUsdc(),
    { cause: 'insufficient-balance', message: /would now revert: .*exceeds balance. Restore/ },
  ],
  [
    'the token for gas is gone',
    (scene) => scene.payGasInUsdc(),
    (scene) => scene.spendUsdc(),
    { cause: 'insufficient-balance', message: /balance of USDC is now 0 base units, and the gas needs \d+. Restore/ },
  ],
  [
    "the router's allowance is taken back",
    after(
      (scene) => scene.delegate().then(() => scene.approve(chain.contracts.swapRouter, usdc(50))),
      (scene) => scene.swap(),
    ),
    (scene) => scene.approve(chain.contracts.swapRouter, 7n),
    {
      cause: 'missing-approval',
      message: /allowance to 0x\w+ of USDC is now 7 base units, and the swap needs 50000000/,
    },
  ],
  ...[{}, { preOpSettings: {} }].map(
    (settings): Row => [
      `the paymaster's allowance is taken back, with ${Object.keys(settings)[0] ?? 'postOpSettings'}`,
      after(
        (scene) => scene.delegate().then(() => scene.approve(chain.contracts.paymaster, usdc(50))),
        (scene) => scene.payGasInUsdc(settings),
      ),
      (scene) => scene.approve(chain.contracts.paymaster, 0n),
      { cause: 'missing-approval', message: /allowance to 0x\w+ of USDC is now 0 base units, and the gas needs \d+/ },
    ],
  ),
  [
    'the nonce is used',
    (scene) => scene.pay(),
    (scene) => scene.delegate(),
    { cause: 'conflict', message: /nonce has been used. Prepare the calls again/ },
  ],
  [
    "the authorization's nonce is used",
    (scene) => scene.pay(),
    ({ signer }) => send(chain, signer, { to: signer.address }),
    { cause: 'conflict', message: /authorization has nonce 0, and the account's is now 1. Prepare the calls again/ },
  ],
  ...['removed', 'replaced'].map(
    (change): Row => [
      `the delegate is ${change}`,
      after(
        (scene) => scene.delegate(),
        (scene) => scene.pay(),
      ),
      ({ address }) =>
        node.setCode({
          address,
          bytecode: change === 'removed' ? '0x' : concat(['0xef0100', chain.contracts.permit2]),
        }),
      { cause: 'conflict', message: /delegate has been removed or replaced. Prepare the calls again/ },
    ],
  ),
  [
    'someone deploys the account',
    (scene) => scene.payAsClone(),
    ({ signer }, { data }) => send(chain, signer, { to: data.factory, data: data.factoryData }),
    { cause: 'conflict', message: /has been deployed since the calls were prepared. Prepare the calls again/ },
  ],
  [
    'the session is revoked',
    (scene) => scene.payBySession(),
    async ({ address: account, sessionId, owner }) => {
      const revocation = await rpc(world, 'wallet_revokeSession', { account, chainId: toHex(base), sessionId })
      await run(owner, revocation)
    },
    { cause: 'forbidden', message: /session has been revoked. Its owner must grant a new one/ },
  ],
  [
    "the session's uses are spent",
    (scene) => scene.payBySession({ maxUses: 1 }),
    (scene) => scene.useSession(),
    { cause: 'forbidden', message: /no uses left. Its owner must grant a new one/ },
  ],
  [
    "the session's allowance is spent",
    (scene) => scene.payBySession({}, 1500n),
    (scene) => scene.useSession(),
    { status: 500, message: /more than the session has left to spend. Its owner must grant a new one/ },
  ],
  [
    'the policy is switched off',
    (scene) => scene.paySponsored(),
    ({ policy }) => updatePolicy(world.core.db, policy.id, { active: false }),
    { cause: 'forbidden', message: /is now switched off. Prepare the calls with another/ },
  ],
  [
    "the policy's cap is reached",
    (scene) => scene.paySponsored(),
    ({ policy }) => updatePolicy(world.core.db, policy.id, { totalMicros: 0 }),
    { status: 200 },
  ],
  [
    "the paymaster's deposit runs out",
    (scene) => scene.paySponsored(),
    () => {
      onTestFinished(() => setDeposit(parseEther('0.1')))
      return setDeposit(0n)
    },
    { cause: 'sponsorship-exhausted', message: /deposit is too low until it is refilled. Try again/ },
  ],
  [
    'the gas price rises',
    (scene) => scene.pay(),
    (_, { data }) => raiseBaseFee(BigInt(data[1].data.maxFeePerGas) + 1n),
    { cause: 'conflict', message: /gas price has risen above the operation's limit. Prepare the calls again/ },
  ],
  [
    "the pool's price moves",
    (scene) => scene.swap({ slippage: 0 }),
    async () => {
      const { client } = await newUser(world, { USDC: usdc(10_000) })
      const order = { fromToken: chain.tokens.USDC, toToken: chain.tokens.DAI, fromAmount: usdc(10_000) }
      await finish(world, client, await client.requestQuoteV0({ ...order, capabilities: sponsored(world) }))
    },
    { status: 500, message: /price has moved by more than the slippage. Ask for a new quote/ },
  ],
  [
    'the quote expires',
    (scene) => scene.swap(),
    (_, { quote }) => {
      onTestFinished(() => vi.spyOn(Date, 'now').mockRestore())
      skipClockTo(Number(quote.expiry) + 1)
    },
    { cause: 'not-found', message: /have expired. Ask for new ones/ },
  ],
  [
    'the operator pauses quotes',
    (scene) => scene.swap(),
    () => {
      onTestFinished(() => setPaused(world.core.db, false))
      return setPaused(world.core.db, true)
    },
    { status: 200 },
  ],
  [
    'the lane closes',
    (scene) => scene.swapAcross(),
    async (scene) => {
      onTestFinished(() => asIssuer(chain, 'unpause'))
      await asIssuer(chain, 'pause')
      await expect(scene.swapAcross()).rejects.toMatchObject({ data: { cause: 'lane-closed' } })
    },
    { cause: 'lane-closed', message: /closed for this request: .*paused/ },
  ],
  // Last, as a chain's clock does not go back.
  [
    "the session expires by the chain's clock",
    (scene) => scene.payBySession({ expirySec: Math.floor(Date.now() / 1000) + 200 }),
    async () => {
      await node.increaseTime({ seconds: 201 })
      await node.mine({ blocks: 1 })
    },
    { cause: 'forbidden', message: /session is not valid at the time .* must grant a new one/ },
  ],
]

test('what the send would refuse is refused before signing', async () => {
  const scene = await newScene()
  await expect(scene.payGasInUsdc({ preOpSettings: {} })).rejects.toMatchObject({
    data: { cause: 'missing-approval' },
    message: expect.stringMatching(/needs an allowance or a valid permit for \d+ base units of USDC. Use autoPermit/),
  })
  const { preVerificationGas, maxFeePerGas } = (await scene.paySponsored()).data[1].data
  await setDeposit(2n * BigInt(preVerificationGas) * BigInt(maxFeePerGas))
  await expect(scene.paySponsored()).rejects.toMatchObject({ data: { cause: 'sponsorship-exhausted' } })
  await until(() => scene.paySponsored().catch(() => false), 'the refill')

  await node.setAutomine(false)
  const { id } = await submit(scene.signer, await scene.pay())
  const refusal = await scene.pay({ nonceOverride: { nonceKey: 0n } }).catch((error) => error)
  await node.setAutomine(true)
  await node.mine({ blocks: 1 })
  expect(refusal.message).toMatch(/nonceKey: A pending operation has the same nonce/)
  await statusAt(world, id)
  await node.setBalance({ address: scene.address, value: 0n })
  const preOpSettings = { autoPermit: { below: usdc(1), amount: usdc(9) } }
  await expect(scene.payGasInUsdc({ preOpSettings })).rejects.toThrow(/does not cover the value/)
  expect(await balanceOf(chain, 'ETH', scene.payee)).toBe(1000n)
})

test.each(rows)('between preparing and sending, %s', async (_, prepare, change, answer) => {
  const scene = await newScene()
  const prepared = await prepare(scene)
  await change(scene, prepared)
  const sent = await submit(scene.signer, prepared).catch((error) => error)
  if ('cause' in answer) {
    expect(sent).toMatchObject({
      code: -32000,
      data: { cause: answer.cause },
      message: expect.stringMatching(answer.message),
    })
  } else {
    const { status, failureReason = '' } = await statusAt(world, sent.id)
    expect([status, failureReason]).toEqual([answer.status, expect.stringMatching(answer.message ?? /^$/)])
  }
  const received = await Promise.all([
    ...(['ETH', 'USDC', 'DAI'] as const).map((token) => balanceOf(chain, token, scene.payee)),
    balanceOf(world.chain(arbitrum), 'ETH', scene.address),
  ])
  expect(received.filter(Boolean)).toEqual(answer.status === 200 ? [1000n] : [])
})
