import { parseEther } from 'viem'
import { expect, onTestFinished, test } from 'vitest'
import { knownSchedule } from '../../src/chain/evm/gas/schedule.ts'
import { prague } from '../../src/domain/gas-schedule.ts'
import { type RpcProxy, startRpcProxy } from '../faults/rpc-proxy.ts'
import { arbitrum, balanceOf, base, fund, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { quote, reach, submit } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { startWorld } from '../support/world.ts'
import { copyState, startHardhat } from './hardhat.ts'

// No node changes its rules while it runs, so the origin's state moves from anvil to Hardhat behind one URL.
test('a running server notices a fork, and finishes what it quoted and opened before it', async () => {
  const hardhat = await startHardhat(base, 'amsterdam')
  onTestFinished(() => hardhat.stop())
  let proxy: RpcProxy
  const world = await startWorld({
    chainIds: [base, arbitrum],
    async configure(config, devnet) {
      proxy = await startRpcProxy(devnet.chain(base).rpcUrl)
      Object.assign(config.chains[0], { rpcUrls: [proxy.url], wsUrls: [] })
    },
  })
  onTestFinished(() => world.stop().then(() => proxy.stop()))
  const [before, far] = [base, arbitrum].map(world.chain)
  const after = { ...before, rpcUrl: hardhat.rpcUrl }
  const [early, late] = [newAccount(), newAccount()]
  for (const payer of [early, late]) await fund(before, payer, { USDC: usdc(100) })
  const held = await balanceOf(before, 'USDC', world.treasury)

  await nodeOf(far).setAutomine(false)
  const opened = await submit(world, await quote(world, early), early)
  await until(async () => (await nodeOf(far).getTxpoolStatus()).pending > 0, 'the fill to be sent')
  const quoted = await quote(world, late)
  expect(knownSchedule(world.core.chains.get(base))).toEqual(prague)

  await copyState(before, hardhat.rpcUrl)
  proxy.inject(async (call) => {
    const body = JSON.stringify({ ...call, jsonrpc: '2.0', id: 1 })
    return (
      await fetch(hardhat.rpcUrl, { method: 'POST', headers: { 'content-type': 'application/json' }, body })
    ).json()
  })
  await nodeOf(far).setAutomine(true)
  await nodeOf(far).mine({ blocks: 1 })
  await reach(world, opened.id, 'COMPLETED')
  await submit(world, quoted, late)
  await reach(world, quoted.id, 'COMPLETED')

  expect(knownSchedule(world.core.chains.get(base)).slot).toBe(102_920n)
  for (const { address } of [early, late]) expect(await balanceOf(far, 'ETH', address)).toBe(parseEther('0.01'))
  const paid = opened.origins[0].inputs[0].amount + quoted.origins[0].inputs[0].amount
  expect(await balanceOf(after, 'USDC', world.treasury)).toBe(held + paid)
  expect(await balanceOf(after, 'USDC', before.contracts.escrow)).toBe(0n)
})
