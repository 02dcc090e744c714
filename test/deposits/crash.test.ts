import { expect, onTestFinished, test } from 'vitest'
import { auditDeposits } from '../../src/deposits/audit.ts'
import { on, startRpcProxy } from '../faults/rpc-proxy.ts'
import { arbitrum, balanceOf, base, usdc } from '../support/chains.ts'
import { spawnServer } from '../support/process.ts'
import { until } from '../support/until.ts'
import { startWorld } from '../support/world.ts'
import { startReceiver } from '../webhooks/receiver.ts'
import { delivered, depositsOf, eventTypesOf, register, setUp, transfer } from './fixtures.ts'

test('SIGKILL at each step loses no deposit and no event, and bridges nothing twice', {
  timeout: 400_000,
}, async () => {
  const [world, receiver] = await Promise.all([startWorld({ chainIds: [base, arbitrum] }), startReceiver()])
  const [origin, target] = await Promise.all([base, arbitrum].map((id) => startRpcProxy(world.chain(id).rpcUrl)))
  onTestFinished(async () => void (await Promise.all([world, receiver, origin, target].map((it) => it.stop()))))
  await setUp(world, { webhookUrl: receiver.url })
  const { address, recipient } = await register(world)
  await world.server.stop()
  for (const chain of world.config.chains) chain.rpcUrls = [(chain.id === base ? origin : target).url]
  await transfer(world.chain(base), 'USDC', address, usdc(100))

  let isThere = false
  function freeze(proxy, method, isForwarded = false) {
    proxy.inject(
      on(method, async (_call, forward) => {
        // Or the server would see it mined, and go on to the next step before it is killed.
        proxy.inject(on('eth_getTransactionReceipt', 'hang'))
        if (isForwarded && !isThere) await forward()
        isThere = true
        return 'hang'
      }),
    )
  }
  const steps = {
    scanning: () => freeze(origin, 'eth_getLogs'),
    quoting: () => freeze(origin, 'eth_getCode'),
    'the claim being stored and unsent': () => freeze(origin, 'eth_sendRawTransaction'),
    'the fill being sent and unseen': () => freeze(target, 'eth_sendRawTransaction', true),
    'the release being sent and unseen': () => freeze(origin, 'eth_sendRawTransaction', true),
    'the last event being unanswered': () => {
      receiver.answer = ({ event }) => {
        isThere ||= event.type === 'bridge-complete'
        return isThere ? undefined : 200
      }
    },
  }
  for (const [step, arrange] of Object.entries(steps)) {
    isThere = false
    arrange()
    const server = await spawnServer(world.config, { DATABASE_URL: world.database.url })
    await until(() => isThere, step).finally(() => server.stop('SIGKILL'))
    for (const proxy of [origin, target]) proxy.heal()
  }

  receiver.answer = () => 200
  await world.restart()
  await until(() => receiver.requests.filter(({ event }) => event.type === 'bridge-complete').length > 1, 'the resend')
  expect(await eventTypesOf(receiver, address, 3)).toEqual(delivered)
  const deposits = await depositsOf(world, address)
  expect(deposits).toMatchObject([{ status: 'completed' }])
  expect(await balanceOf(world.chain(arbitrum), 'USDC', recipient)).toBe(BigInt(deposits[0].destinationAmount))
  expect(await balanceOf(world.chain(base), 'USDC', address)).toBe(0n)
  expect(await auditDeposits(world.core)).toEqual([])
})
