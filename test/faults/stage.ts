import { type Hex, keccak256, parseTransaction, toFunctionSelector } from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { expect, type TestContext } from 'vitest'
import { devKeys } from '../../src/devnet/keys.ts'
import { ownerOf } from '../../src/domain/intent.ts'
import { sum } from '../../src/domain/money.ts'
import type { IntentRequest } from '../../src/domain/request.ts'
import type { ConfigInput } from '../../src/layers/config.ts'
import { auditSettlement } from '../../src/layers/inventory/audit/audit.ts'
import { escrowAbi, fillerAbi } from '../../src/protocol/v1/abi/core.ts'
import { actionsOf } from '../../src/store/actions.ts'
import { findIntent } from '../../src/store/intents.ts'
import { arbitrum, balanceOf, base, fund, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { hasPostgres, noPostgres } from '../support/installed-postgres.ts'
import { quote, reach, submit } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { startWorld, type WorldOptions } from '../support/world.ts'
import { type Fault, on, type RpcProxy, startRpcProxy } from './rpc-proxy.ts'

export const delivered = 10n ** 16n
export const payerFunds = usdc(100)
export const senderKeys = devKeys.senders.map((key) => privateKeyToAccount(key))

export type StageOptions = WorldOptions & {
  /** Settings for every chain. */
  chain?: Partial<ConfigInput['chains'][number]>
  proxyPath?: string
}

const selectors = Object.fromEntries(
  [...escrowAbi, ...fillerAbi].flatMap((item) =>
    item.type === 'function' ? [[item.name, toFunctionSelector(item).slice(2)]] : [],
  ),
)

/** Applies a fault to the broadcasts that hold a call of one contract function. */
export function onSend(name: 'open' | 'fill' | 'release' | 'cancel', fault: Fault): Fault {
  return on('eth_sendRawTransaction', (call, forward) =>
    String(call.params[0]).includes(selectors[name]) ? fault(call, forward) : undefined,
  )
}

/** Says yes to every broadcast and passes none on. */
export function swallowSends(proxy: RpcProxy) {
  const sent: (ReturnType<typeof parseTransaction> & { raw: Hex; hash: Hex })[] = []
  const stop = proxy.inject(
    on('eth_sendRawTransaction', ({ params }) => {
      const raw = params[0] as Hex
      sent.push({ ...parseTransaction(raw), raw, hash: keccak256(raw) })
      return { result: keccak256(raw) }
    }),
  )
  return { sent, stop, first: () => until(() => sent[0], 'a broadcast') }
}

/** A world whose server reaches each chain through a proxy. An order is 0.01 ETH on Arbitrum for USDC on Base. */
export async function startStage({ chain: chainSettings, proxyPath, configure, ...options }: StageOptions) {
  const proxies = new Map<number, RpcProxy>()
  const world = await startWorld({
    chainIds: [base, arbitrum],
    ...options,
    async configure(config, devnet) {
      for (const chain of config.chains) {
        const proxy = await startRpcProxy(chain.rpcUrls[0], { path: proxyPath })
        proxies.set(chain.id, proxy)
        Object.assign(chain, { rpcUrls: [proxy.url], wsUrls: [] }, chainSettings)
      }
      await configure?.(config, devnet)
    },
  })
  const side = (id: number) => {
    const chain = world.chain(id)
    return { chain, node: nodeOf(chain), proxy: proxies.get(id) as RpcProxy }
  }
  const [origin, destination] = [side(base), side(arbitrum)]
  const treasuryHolds = async () => ({
    usdc: await balanceOf(origin.chain, 'USDC', world.treasury),
    eth: await balanceOf(destination.chain, 'ETH', world.treasury),
  })
  const atStart = await treasuryHolds()

  async function newPayer() {
    const payer = newAccount()
    await fund(origin.chain, payer, { USDC: payerFunds })
    return payer
  }

  async function prepare(changes: Partial<IntentRequest> = {}, known?: ReturnType<typeof newAccount>) {
    const payer = known ?? (await newPayer())
    const route = await quote(world, payer, { ...recipientAt(newAccount().address), ...changes })
    return { id: route.id, payer, route, recipient: route.target.recipient, paid: route.origins[0].inputs[0].amount }
  }
  type Order = Awaited<ReturnType<typeof prepare>>

  async function send(order: Order) {
    await submit(world, order.route, order.payer)
    return order
  }

  const alerts = () => world.logLines.flatMap((line) => JSON.parse(line).alert ?? [])
  const progressOf = async ({ id }: Order) => (await findIntent(world.core.db, id))?.progress

  return {
    world,
    side,
    origin,
    destination,
    newPayer,
    prepare,
    send,
    order: async (changes?: Partial<IntentRequest>) => send(await prepare(changes)),
    progressOf,
    received: ({ recipient }: Order) => balanceOf(destination.chain, 'ETH', recipient),
    escrowed: (order: Order) => until(async () => (await progressOf(order))?.origins[0].claim, 'the escrow to open'),
    actionNames: async ({ id }: Order) => (await actionsOf(world.core.db, ownerOf(id))).map((action) => action.name),
    alerts,
    alerted: (name: string) => until(() => alerts().includes(name), `the alert ${name}`),

    polled: (proxy = origin.proxy, times = 8) => proxy.polled(times),

    /** Mines on both chains until the work is done. */
    async whileMining<Result>(work: Promise<Result>) {
      let done = false
      const finished = work.finally(() => {
        done = true
      })
      const mining = until(async () => {
        await Promise.all([origin, destination].map(({ node }) => node.mine({ blocks: 1 })))
        return done
      })
      return (await Promise.all([finished, mining]))[0]
    },

    /** Waits for the orders to end, and checks every party's balance on both chains, and the audit. */
    async expectSettled(served: Order[], unserved: Order[] = []) {
      for (const { id } of served) await reach(world, id, 'COMPLETED')
      for (const { id } of unserved) expect(['FAILED', 'EXPIRED']).toContain((await reach(world, id)).progress.status)
      const paidBy = (orders: Order[]) => sum(orders.map((order) => order.paid))
      for (const order of [...served, ...unserved]) {
        expect(await balanceOf(destination.chain, 'ETH', order.recipient)).toBe(served.includes(order) ? delivered : 0n)
        const spent = paidBy(served.filter((other) => other.payer === order.payer))
        expect(await balanceOf(origin.chain, 'USDC', order.payer.address)).toBe(payerFunds - spent)
      }
      expect(await balanceOf(origin.chain, 'USDC', origin.chain.contracts.escrow)).toBe(0n)
      expect(await treasuryHolds()).toEqual({
        usdc: atStart.usdc + paidBy(served),
        eth: atStart.eth - delivered * BigInt(served.length),
      })
      expect(await auditSettlement(world.core)).toEqual([])
    },

    async stop() {
      await Promise.all([world.stop(), ...[...proxies.values()].map((proxy) => proxy.stop())])
    },
  }
}

export type Stage = Awaited<ReturnType<typeof startStage>>
export type Order = Awaited<ReturnType<Stage['prepare']>>

/** A test's body, run on a stage of its own: faults leave chains in states that no other test should meet. */
export function staged(options: StageOptions, body: (stage: Stage) => Promise<void>) {
  return async (context?: TestContext) => {
    if (options.dialect === 'postgres' && !hasPostgres) context?.skip(noPostgres)
    const stage = await startStage(options)
    await body(stage).finally(() => stage.stop())
  }
}

export function recipientAt(address: Hex): Partial<IntentRequest> {
  return { recipient: { address, type: 'eoa', setupOps: [], delegations: [] } }
}
