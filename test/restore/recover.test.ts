import { rmSync } from 'node:fs'
import { encodeFunctionData, keccak256 } from 'viem'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { runRecovery } from '../../src/cli/wiring/recovery.ts'
import { orderOf } from '../../src/domain/route.ts'
import { escrowAbi } from '../../src/protocol/v1/abi/core.ts'
import { refundAsStranger, skipClockTo } from '../faults/clock.ts'
import { outage } from '../faults/rpc-proxy.ts'
import { delivered, type Order, onSend, payerFunds, type Stage, staged } from '../faults/stage.ts'
import { approve, balanceOf, base, send } from '../support/chains.ts'
import { reach } from '../support/intents.ts'
import { operatorOf } from './fixtures.ts'

/** Leaves the order's escrow open, with or without its fill, and stops the server. */
async function interrupt(stage: Stage, order: Order, before: 'fill' | 'release') {
  const { proxy } = before === 'fill' ? stage.destination : stage.origin
  const heal = proxy.inject(onSend(before, ({ params }) => ({ result: keccak256(params[0]) })))
  await stage.send(order)
  await (before === 'fill' ? stage.escrowed(order) : reach(stage.world, order.id, 'FILLED'))
  return async () => {
    await stage.world.server.stop()
    heal()
  }
}

async function mineAt({ node }: Stage['origin'], time: bigint | number) {
  await node.setNextBlockTimestamp({ timestamp: BigInt(time) })
  await node.mine({ blocks: 1 })
}

const usdcOf = ({ origin }: Stage, holder: `0x${string}`) => balanceOf(origin.chain, 'USDC', holder)
const statesOf = ({ escrows }, orders: Order[]) =>
  orders.map(({ id }) => escrows.find(({ intentId }) => intentId === id)?.state)

describe.concurrent('belay recover', () => {
  test(
    'alone, collects a forgotten fill, finishes an intent of the backup, and refunds only what can never be filled',
    staged({}, async (stage) => {
      const { world, origin, destination } = stage
      const operator = operatorOf(world)
      const before = await usdcOf(stage, world.treasury)
      const [known, done, filled, unfilled] = await Promise.all([1, 2, 3, 4].map(() => stage.prepare()))
      await world.restart({ role: 'api' })
      await stage.send(known)
      const restore = await operator.backUp()
      await world.restart()
      await stage.send(done)
      for (const { id } of [known, done]) await reach(world, id, 'COMPLETED')
      const stops = [await interrupt(stage, filled, 'release'), await interrupt(stage, unfilled, 'fill')]
      for (const stop of stops) await stop()
      await restore()
      const orders = [done, filled, unfilled]

      const plan = await operator.json('recover --dry-run')
      expect(statesOf(plan, orders)).toEqual(['released', 'to-release', 'waiting'])
      expect(await usdcOf(stage, world.treasury)).toBe(before + known.paid + done.paid)

      const first = await operator.json('recover --since 1h')
      expect(first).toMatchObject({ ok: true, done: false, openIntents: [] })
      expect(statesOf(first, orders)).toEqual(['released', 'released', 'waiting'])
      expect(await usdcOf(stage, world.treasury)).toBe(before + known.paid + done.paid + filled.paid)

      await mineAt(destination, unfilled.route.target.fillExpiry)
      const heal = destination.proxy.inject((call) => (call.method === 'eth_chainId' ? undefined : outage(call, null)))
      expect(await operator.refusal('recover')).toContain('stuck')
      expect(await usdcOf(stage, origin.chain.contracts.escrow)).toBe(unfilled.paid)
      heal()

      expect(await operator.succeed('recover')).toContain('Nothing is left')
      expect(await usdcOf(stage, unfilled.payer.address)).toBe(payerFunds)
      expect(await usdcOf(stage, world.treasury)).toBe(before + known.paid + done.paid + filled.paid)
      expect(await Promise.all([known, ...orders].map(stage.received))).toEqual([delivered, delivered, delivered, 0n])
      expect(await operator.json('audit')).toMatchObject({ ok: true })
    }),
  )

  test(
    "with an empty database beside a server, collects, names a loss, and leaves a stranger's escrow alone",
    staged({}, async (stage) => {
      const { world, origin } = stage
      const operator = operatorOf(world)
      const before = await usdcOf(stage, world.treasury)
      const [lost, filled, foreign] = [await stage.prepare(), await stage.prepare(), await stage.prepare()]
      await stage.world.restart()
      const swallow = await interrupt(stage, lost, 'release')
      // Its key is stuck behind the first release, so the second order takes the other.
      await stage.send(filled)
      await reach(world, filled.id, 'FILLED')
      await swallow()
      const { escrow } = origin.chain.contracts
      await approve(origin.chain, foreign.payer, 'USDC', escrow)
      const args = [orderOf(foreign.route, foreign.route.origins[0])] as const
      await send(origin.chain, foreign.payer, {
        to: escrow,
        data: encodeFunctionData({ abi: escrowAbi, functionName: 'deposit', args }),
      })
      await mineAt(origin, lost.route.terms.refundAfter)
      await refundAsStranger(stage, lost)
      for (const suffix of ['', '-wal', '-shm']) rmSync(world.database.url + suffix, { force: true })
      await world.restart()

      const report = await operator.json('recover')
      expect(statesOf(report, [lost, filled, foreign])).toEqual(['refunded', 'released', 'foreign'])
      expect(report).toMatchObject({ done: true, fills: [{ state: 'lost' }, { state: 'paid' }] })
      expect(await usdcOf(stage, world.treasury)).toBe(before + filled.paid)
      expect(await usdcOf(stage, escrow)).toBe(foreign.paid)
      expect(await operator.json('recover')).toMatchObject({ done: true, fills: [], escrows: [{ chainId: base }] })
      expect(await operator.json('audit')).toMatchObject({ ok: true })
    }),
  )
})

test(
  'an escrow past its deadline is refunded although its destination makes no block unasked',
  staged({}, async (stage) => {
    const { world, destination } = stage
    const order = await stage.prepare()
    const restore = await operatorOf(world).backUp()
    await (await interrupt(stage, order, 'fill'))()
    await restore()
    const late = order.route.target.fillExpiry + 5n
    await destination.node.setNextBlockTimestamp({ timestamp: late })
    skipClockTo(late)
    onTestFinished(() => void vi.restoreAllMocks())
    await world.restart()
    const report = await runRecovery(world.core, { sinceMs: 0, dryRun: false, waitMs: 30_000 })
    expect(statesOf(report, [order])).toEqual(['refunded'])
    expect([await usdcOf(stage, order.payer.address), await stage.received(order)]).toEqual([payerFunds, 0n])
  }),
)
