import { encodeFunctionData, parseEther } from 'viem'
import { toPackedUserOperation } from 'viem/account-abstraction'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { entryPointAbi } from '../../src/chain/evm/entry-point.ts'
import { listOpenReservations } from '../../src/store/reservations.ts'
import { createPolicy, findPolicy, type NewPolicy } from '../../src/store/wallet/policies.ts'
import { arbitrum, base, newAccount, nodeOf, send } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { spawnBelay } from '../support/process.ts'
import { startWorld, type World } from '../support/world.ts'
import { clientOf, confirm, newUser, signAndSend } from './fixtures.ts'

describe.each(dialects)('on %s', (dialect) => {
  let world: World
  let chain: ReturnType<World['chain']>
  const calls = [{ to: newAccount().address }]

  beforeAll(async () => {
    world = await startWorld({ chainIds: [base], dialect })
    chain = world.chain(base)
  })
  afterAll(() => world?.stop())

  async function newPolicy(rules: Partial<NewPolicy> = {}) {
    const { id } = await createPolicy(world.core.db, {
      projectId: world.projectId,
      name: 'test',
      totalMicros: 1e9,
      ...rules,
    })
    return { id, read: () => findPolicy(world.core.db, id), capabilities: { paymaster: { policyId: id } } }
  }
  const prepare = (capabilities: object, signer = newAccount()) =>
    clientOf(world, signer).prepareCalls({ calls, capabilities })

  async function holdOfOne() {
    const probe = await newPolicy()
    await prepare(probe.capabilities)
    return (await probe.read()).heldMicros
  }

  test.each([
    ['in total', 'totalMicros', undefined],
    ['per sender', 'perSenderMicros', newAccount()],
  ])('the cap %s holds under concurrent use', async (words, cap, signer) => {
    const room = Math.round((await holdOfOne()) * 3.4)
    const policy = await newPolicy({ [cap]: room })
    const results = await Promise.allSettled(Array.from({ length: 10 }, () => prepare(policy.capabilities, signer)))
    const refusals = results.flatMap((result) => (result.status === 'rejected' ? [result.reason.message] : []))
    expect(refusals).toEqual(Array(7).fill(expect.stringContaining(`its cap ${words}`)))
    expect((await policy.read()).heldMicros).toBeLessThanOrEqual(room)
  })

  test('each rule refuses by name, and the next policy in a list is tried', async () => {
    const refusing = [
      [await newPolicy({ perOperationMicros: 1 }), /cap per operation/],
      [await newPolicy({ chainIds: [arbitrum] }), /does not allow chain 8453/],
      [await newPolicy({ contracts: [chain.tokens.USDC] }), /does not allow calls to/],
      [await newPolicy({ active: false }), /switched off/],
    ] as const
    for (const [policy, cause] of refusing) await expect(prepare(policy.capabilities)).rejects.toThrow(cause)
    const willing = await newPolicy({ chainIds: [base], contracts: [calls[0].to] })
    const estimate = await prepare({ paymaster: { policyId: willing.id, onlyEstimation: true } })
    expect([estimate.data[1].signatureRequest, (await willing.read()).heldMicros]).toEqual([undefined, 0])
    await prepare({ paymaster: { policyIds: [...refusing.map(([{ id }]) => id), willing.id] } })
    expect((await willing.read()).heldMicros).toBeGreaterThan(0)
    for (const [policy] of refusing) expect((await policy.read()).heldMicros).toBe(0)
  })

  const deposit = () =>
    nodeOf(chain).readContract({
      address: chain.contracts.entryPoint,
      abi: entryPointAbi,
      functionName: 'balanceOf',
      args: [chain.contracts.paymaster],
    })
  /** At the devnet's $3,000 for one ETH. */
  const inMicros = (wei: bigint) => Math.ceil(Number(wei * 3000n) / 1e12)

  test('a policy is charged what the paymaster paid, and nothing for gas paid in a token', async () => {
    const [policy, { client }, before] = [await newPolicy(), await newUser(world, { USDC: 10n ** 8n }), await deposit()]
    await confirm(world, client, { calls, capabilities: policy.capabilities })
    const settled = { heldMicros: 0, spentMicros: inMicros(before - (await deposit())) }
    expect(await policy.read()).toMatchObject(settled)
    await confirm(world, client, {
      calls,
      capabilities: { paymaster: { policyId: policy.id, erc20: { tokenAddress: chain.tokens.USDC } } },
    })
    expect(await policy.read()).toMatchObject(settled)
  })

  test('the treasury refills a low deposit', async () => {
    world.config.wallet = { paymasterDeposit: 1 }
    await world.restart()
    await confirm(world, (await newUser(world)).client, { calls, capabilities: (await newPolicy()).capabilities })
    await expect.poll(deposit).toBe(parseEther('1'))
    await expect.poll(() => listOpenReservations(world.core.db)).toEqual([])
  })

  test('expired calls are refused and their hold returns, unless someone else bundled them', async () => {
    const { client: first, signer } = await newUser(world, { ETH: parseEther('1') })
    await confirm(world, first, { calls })
    world.config.wallet = { operationTtlSeconds: 1, inclusionSeconds: 5 }
    await world.restart()
    const [policy, client, before] = [await newPolicy(), clientOf(world, signer), await deposit()]
    const unused = await prepare(policy.capabilities, signer)
    const signed = await client.signPreparedCalls(await prepare(policy.capabilities, signer))
    const args = [
      [toPackedUserOperation({ ...signed.data, signature: signed.signature.data })],
      signer.address,
    ] as const
    const data = encodeFunctionData({ abi: entryPointAbi, functionName: 'handleOps', args })
    await send(chain, signer, { to: chain.contracts.entryPoint, data, gas: 1_000_000n })

    await expect
      .poll(() => signAndSend(client, unused).catch((error) => error.message), { interval: 250 })
      .toMatch(/prepared calls have expired/)
    await expect.poll(policy.read).toMatchObject({ heldMicros: 0, spentMicros: inMicros(before - (await deposit())) })
    await expect(signAndSend(client, unused)).rejects.toThrow(/has expired/)
  })

  test.runIf(dialect === 'sqlite')('belay policies creates, changes and shows a policy', async () => {
    const belay = (...args: string[]) =>
      spawnBelay(['policies', ...args, '--json'], { env: { DATABASE_URL: world.database.url } }).exited
    const created = await belay('create', 'dev', '--total', '12.5', '--per-sender', '2', '--chains', 'eip155:8453, 10')
    const { id } = JSON.parse(created.stdout)
    expect(await findPolicy(world.core.db, id)).toMatchObject({
      totalMicros: 12_500_000,
      perSenderMicros: 2_000_000,
      chainIds: [base, 10],
      active: true,
    })
    await belay('update', id.toUpperCase(), '--per-sender', 'any', '--state', 'off')
    const [shown, all, unknown] = await Promise.all([
      belay('show', id),
      belay('list', 'dev'),
      belay('show', crypto.randomUUID()),
    ])
    expect(JSON.parse(shown.stdout)).toMatchObject({
      totalUsd: 12.5,
      perSenderUsd: null,
      state: 'off',
      chains: [base, 10],
    })
    expect(JSON.parse(all.stdout)).toContainEqual(JSON.parse(shown.stdout))
    expect(unknown).toMatchObject({ code: 1, stderr: expect.stringMatching(/no policy with this id/) })
  })
})
