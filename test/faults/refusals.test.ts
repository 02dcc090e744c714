import { parseGwei, parseTransaction } from 'viem'
import { describe, expect, test } from 'vitest'
import { fateAfterVoid } from '../../src/chain/evm/sender/culprit.ts'
import { ActionQueue } from '../../src/chain/evm/sender/queue.ts'
import { createLogger } from '../../src/runtime/log.ts'
import { listLosses } from '../../src/store/gas/losses.ts'
import { balanceOf, newAccount, usdc } from '../support/chains.ts'
import { reach } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { clientOf, newUser, signAndSend, sponsored, statusAt, transfer } from '../wallet/fixtures.ts'
import { on, rpcError } from './rpc-proxy.ts'
import { type Stage, senderKeys, staged } from './stage.ts'

const parsed = ({ params }) => parseTransaction(params[0])

async function expectNoneLeftInPool({ node }: Stage['origin']) {
  await until(async () => Object.values(await node.getTxpoolStatus()).every((count) => count === 0), 'an empty pool')
}

describe.concurrent('a refused transaction', () => {
  test(
    'fails only the two wallet users whose authority is reserved',
    staged({}, async (stage) => {
      const { world, origin } = stage
      const payee = newAccount().address
      const users = await Promise.all([0, 1, 2].map(() => newUser(world, { USDC: usdc(10) })))
      const reserved = users.slice(0, 2).map(({ address }) => address.slice(2))
      origin.proxy.inject(
        on('eth_sendRawTransaction', (call) => {
          const { type, data } = parsed(call)
          const isReserved = type === 'eip7702' && reserved.some((address) => data.includes(address))
          return isReserved ? rpcError('authority already reserved') : undefined
        }),
      )
      // With no worker yet, all four share a transaction.
      await world.restart({ role: 'api' })
      const ids = []
      for (const { signer, address } of users) {
        const client = clientOf(world, signer)
        const calls = [transfer(origin.chain.tokens.USDC, payee, usdc(1))]
        ids.push(
          await signAndSend(
            client,
            await client.prepareCalls({ from: address, calls, capabilities: sponsored(world) }),
          ),
        )
      }
      const order = await stage.order()
      await world.restart()

      const statuses = await Promise.all(ids.map((id) => statusAt(world, id)))
      expect(statuses.map(({ status }) => status)).toEqual([400, 400, 200])
      expect(JSON.stringify(statuses[0])).toContain('other transactions pending')
      expect(await balanceOf(origin.chain, 'USDC', payee)).toBe(usdc(1))
      await stage.expectSettled([order, await stage.order()])
      await expectNoneLeftInPool(origin)
      const blamed = (await listLosses(world.core.db)).flatMap(({ payer }) => payer?.slice(2) ?? [])
      expect(blamed.toSorted()).toEqual(reserved.toSorted())
    }),
  )

  test(
    'fails only the fill that a node refuses in unknown words, before its neighbours need finality',
    staged(
      { chain: { finalityDepth: 30, confirmationTiers: [{ upToUsd: 1000, confirmations: 1 }] } },
      async (stage) => {
        const { world, destination } = stage
        const [first, bad, last] = [await stage.prepare(), await stage.prepare(), await stage.prepare()]
        destination.proxy.inject(
          on('eth_sendRawTransaction', ({ params }) =>
            String(params[0]).includes(bad.recipient.slice(2)) ? rpcError('rejected by policy 7') : undefined,
          ),
        )
        await world.restart({ role: 'api' })
        for (const order of [first, bad, last]) await stage.send(order)
        await world.restart()
        for (const { id } of [first, last]) await reach(world, id, 'FILLED')
        await until(async () => (await stage.progressOf(bad)).reverted, 'the refused fill to fail')

        await stage.whileMining(Promise.all([first, bad, last].map(({ id }) => reach(world, id))))
        expect((await stage.progressOf(bad)).failureReason).toBe(
          'The fill failed: the node refuses every transaction that holds it',
        )
        await stage.expectSettled([first, last], [bad])
        await expectNoneLeftInPool(destination)
        expect(stage.alerts()).toContain('transaction-refused')
      },
    ),
  )

  test(
    'fails nothing when the node refuses everything for a while, wants a higher tip, or suggests none',
    staged({}, async (stage) => {
      const { world, destination } = stage
      const { proxy, node } = destination
      const relent = proxy.inject(on('eth_sendRawTransaction', rpcError('transaction sender is not on the whitelist')))
      const delayed = await stage.order()
      await stage.alerted('transaction-refused')
      relent()
      await stage.expectSettled([delayed])

      const least = parseGwei('25')
      const offered = []
      proxy.inject(on('eth_maxPriorityFeePerGas', rpcError('Method not found', -32601)))
      proxy.inject(
        on('eth_sendRawTransaction', (call) => {
          const { maxPriorityFeePerGas: tip = 0n } = parsed(call)
          offered.push(tip)
          const refusal = `transaction gas price below minimum: gas tip cap ${tip}, minimum needed ${least}`
          return tip < least ? rpcError(refusal) : undefined
        }),
      )
      await world.restart()
      const repriced = await stage.order()
      await reach(world, repriced.id, 'COMPLETED')
      await stage.expectSettled([delayed, repriced, await stage.order()])
      // One offer was refused, and the next transaction began at the right tip.
      expect([...new Set(offered)].map((tip) => tip >= least)).toEqual([false, true])
      expect(offered.filter((tip) => tip < least)).toHaveLength(1)
      expect(proxy.count('eth_gasPrice')).toBeGreaterThan(0)
      const counts = await Promise.all(senderKeys.map((key) => node.getTransactionCount(key)))
      expect(counts[0] + counts[1]).toBe(4)
    }),
  )
})

test('a void that could not be signed or stored does not count as a first refusal', () => {
  const queue = new ActionQueue({} as never, 1, createLogger('silent'))
  const fate = () =>
    fateAfterVoid({ queue } as never, { actions: [{ id: '0x01' }], signedAtBlock: 5 } as never, 'refused')?.fate
  expect([fate(), fate()]).toEqual(['queue', 'queue'])
  queue.suspect(['0x01'], 5)
  expect(fate()).toBe('fail')
})
