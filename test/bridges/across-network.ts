import { Hono } from 'hono'
import {
  type Address,
  encodeAbiParameters,
  encodeFunctionData,
  type Hex,
  keccak256,
  pad,
  parseAbiParameters,
  parseEther,
  slice,
  zeroAddress,
  zeroHash,
} from 'viem'
import type { DevChain } from '../../src/devnet/chain.ts'
import { mint } from '../../src/devnet/controls.ts'
import type { Devnet } from '../../src/devnet/devnet.ts'
import { listen } from '../../src/http/listen.ts'
import { spokePoolAbi } from '../../src/layers/across/abi.ts'
import type { ConfigInput } from '../../src/layers/config.ts'
import { approve, newAccount, nodeOf, send, usdc } from '../support/chains.ts'
import { errorReply, limitsReply, suggestedFeesReply, swapReply } from './across-replies.ts'
import { call, calldata, deploy, keepDoing } from './contracts.ts'

const refundLeaf = '(uint256, uint256, uint256[], uint32, address, address[])'

/**
 * Across's real contracts on each chain, a relayer that knows only their events, and a stand-in for the API on
 * loopback. Call it from `configure`.
 */
export async function startAcross(config: ConfigInput, devnet: Devnet) {
  const [admin, relayer] = [newAccount(), newAccount()]
  const contracts = new Map<number, { spokePool: Address; handler: Address }>()
  const on = (chainId: number) => contracts.get(chainId) as { spokePool: Address; handler: Address }
  await Promise.all(
    devnet.chains.map(async (chain, index) => {
      await Promise.all([admin, relayer].map(({ address }) => mint(chain, 'ETH', address, parseEther('1'))))
      const logic = await deploy(chain, admin, 'SpokePool', [chain.tokens.WETH, 3600, 21_600, zeroAddress])
      const initialize = calldata('initialize(uint32, address)', [index * 1000, admin.address])
      const spokePool = await deploy(chain, admin, 'ERC1967Proxy', [logic, initialize])
      contracts.set(chain.id, { spokePool, handler: await deploy(chain, admin, 'MulticallHandler') })
      for (const [token, amount] of [
        ['USDC', usdc(10_000_000)],
        ['WETH', parseEther('1000')],
      ] as const) {
        await mint(chain, token, relayer.address, amount)
        await approve(chain, relayer, token, spokePool)
      }
    }),
  )

  async function deposits(origin: DevChain) {
    const events = await nodeOf(origin).getContractEvents({
      address: on(origin.id).spokePool,
      abi: spokePoolAbi,
      eventName: 'FundsDeposited',
      fromBlock: 0n,
      strict: true,
    })
    return events.map(({ args }) => ({ ...args, originChainId: BigInt(origin.id) }))
  }
  type Deposit = Awaited<ReturnType<typeof deposits>>[number]
  const keyOf = ({ originChainId, depositId }: Record<'originChainId' | 'depositId', unknown>) =>
    `${originChainId}:${depositId}`
  const fillCall = (deposit: Deposit) => ({
    to: on(Number(deposit.destinationChainId)).spokePool,
    data: encodeFunctionData({
      abi: spokePoolAbi,
      functionName: 'fillRelay',
      args: [deposit, deposit.originChainId, pad(relayer.address)],
    }),
  })
  const handled = new Set<string>()
  function fill(deposit: Deposit) {
    handled.add(keyOf(deposit))
    return send(devnet.chain(Number(deposit.destinationChainId)), relayer, fillCall(deposit))
  }
  async function fillAll() {
    for (const origin of devnet.chains)
      for (const deposit of await deposits(origin)) if (!handled.has(keyOf(deposit))) await fill(deposit)
  }

  /** What the API says. A test may change it. `silent` never answers. */
  const api = {
    mode: 'up' as 'up' | 'down' | 'silent',
    maxDepositUsd: 1_000_000,
    fillSeconds: 4,
    refunds: new Map<string, Hex>(),
    statusRequests: 0,
    /** Deadlines and exclusivity for the quotes, under their names in /suggested-fees. */
    terms: {} as Record<string, unknown>,
    requests: [] as { path: string; query: Record<string, string>; authorization?: string }[],
  }
  const unanswered: (() => void)[] = []
  const app = new Hono()
  app.use(async (c, next) => {
    api.requests.push({ path: c.req.path, query: c.req.query(), authorization: c.req.header('authorization') })
    if (api.mode === 'silent') await new Promise<void>((resolve) => unanswered.push(resolve))
    return api.mode === 'down' ? c.json(errorReply('UPSTREAM_RPC_ERROR', 502), 502) : next()
  })
  const inToken = (query: Record<string, string>, dollars: number) =>
    query.inputToken === devnet.chain(Number(query.originChainId)).tokens.USDC
      ? usdc(dollars)
      : (usdc(dollars) * 10n ** 12n) / 3000n
  app.get('/api/limits', (c) =>
    c.json(limitsReply(inToken(c.req.query(), 0.5), inToken(c.req.query(), api.maxDepositUsd))),
  )
  app.get('/api/swap/approval', (c) => {
    const query = c.req.query()
    if (BigInt(query.amount) > inToken(query, api.maxDepositUsd)) return c.json(errorReply('AMOUNT_TOO_HIGH'), 400)
    const wrapped = query.outputToken === zeroAddress && devnet.chain(Number(query.destinationChainId)).tokens.WETH
    const changes = { ...(wrapped && { outputToken: wrapped }), ...api.terms }
    return c.json(swapReply(query, on(Number(query.originChainId)).spokePool, inToken(query, 0.05), changes))
  })
  app.on(['GET', 'POST'], '/api/suggested-fees', async (c) => {
    const query: Record<string, string> = { ...c.req.query(), ...(c.req.method === 'POST' && (await c.req.json())) }
    const [amount, from, to] = [BigInt(query.amount), Number(query.originChainId), Number(query.destinationChainId)]
    const maxDeposit = inToken(query, api.maxDepositUsd)
    if (amount > maxDeposit) return c.json(errorReply('AMOUNT_TOO_HIGH'), 400)
    if (query.message) {
      const trial = fillCall({
        depositor: pad(admin.address),
        recipient: pad(query.recipient as Hex),
        exclusiveRelayer: zeroHash,
        inputToken: pad(query.inputToken as Hex),
        outputToken: pad(query.outputToken as Hex),
        inputAmount: amount,
        outputAmount: amount,
        originChainId: BigInt(from),
        destinationChainId: BigInt(to),
        depositId: 2n ** 64n,
        quoteTimestamp: 0,
        fillDeadline: 2 ** 32 - 1,
        exclusivityDeadline: 0,
        message: query.message as Hex,
      })
      const result = await nodeOf(devnet.chain(to))
        .call({ ...trial, account: relayer.address })
        .catch(() => undefined)
      if (!result) return c.json(errorReply('SIMULATION_ERROR'), 400)
    }
    return c.json({
      ...suggestedFeesReply({
        amount,
        gasFee: inToken(query, 0.05),
        minDeposit: inToken(query, 0.5),
        maxDeposit,
        spokePools: [on(from).spokePool, on(to).spokePool],
        fillSeconds: api.fillSeconds,
      }),
      ...api.terms,
    })
  })
  app.get('/api/deposit/status', (c) => {
    api.statusRequests++
    const txHash = api.refunds.get(keyOf(c.req.query() as never)) ?? null
    return c.json({ status: txHash ? 'refunded' : 'expired', fillTx: null, depositRefundTxHash: txHash })
  })
  const listener = await listen(app as never, { host: '127.0.0.1', port: 0 })

  config.bridges = {
    ...config.bridges,
    across: { apiUrl: `${listener.url}/api`, timeoutMs: 600_000, cacheMs: 0, refundPollMs: 50 },
  }
  for (const chain of config.chains)
    chain.bridges = { ...chain.bridges, across: { ...on(chain.id), tokens: ['USDC', 'WETH'] } }

  let bundles = 0
  return {
    api,
    relayer,
    on,
    deposits,
    lastDeposit: async (origin: DevChain) => (await deposits(origin)).at(-1) as Deposit,
    fill,
    fillAll,
    keepFilling: () => keepDoing(fillAll),
    /** Moves the destination's clock just past the deadline, for good. */
    async expire(deposit: Deposit) {
      handled.add(keyOf(deposit))
      const node = nodeOf(devnet.chain(Number(deposit.destinationChainId)))
      await node.setNextBlockTimestamp({ timestamp: BigInt(deposit.fillDeadline + 1) })
      await node.mine({ blocks: 1 })
    },
    /** Has the API name a transaction as the deposit's refund. */
    announceRefund: (deposit: Deposit, txHash: Hex) => void api.refunds.set(keyOf(deposit), txHash),
    /** Pays refunds as Across's workers do: a root bundle, and then its one leaf, with one sum for the depositor. */
    async refund(deposit: Deposit, ...others: Deposit[]) {
      const origin = devnet.chain(Number(deposit.originChainId))
      const { spokePool } = on(origin.id)
      const [token, depositor] = [slice(deposit.inputToken, 12), slice(deposit.depositor, 12)]
      const total = others.reduce((sum, other) => sum + other.inputAmount, deposit.inputAmount)
      const leaf = [0n, deposit.originChainId, [total], 0, token, [depositor]] as const
      const root = keccak256(encodeAbiParameters(parseAbiParameters(refundLeaf), [leaf]))
      await call(origin, admin, spokePool, 'relayRootBundle(bytes32, bytes32)', [root, zeroHash])
      const execute = `executeRelayerRefundLeaf(uint32, ${refundLeaf}, bytes32[])`
      const { transactionHash } = await call(origin, admin, spokePool, execute, [bundles++, leaf, []])
      for (const refunded of [deposit, ...others]) api.refunds.set(keyOf(refunded), transactionHash)
      return transactionHash
    },
    stop() {
      for (const answer of unanswered) answer()
      return listener.close()
    },
  }
}

export type Across = Awaited<ReturnType<typeof startAcross>>
