import { describe, expect, test } from 'vitest'
import { auditSettlement } from '../../src/layers/inventory/audit/audit.ts'
import { askQuote, from } from '../support/blanc.ts'
import { approve, arbitrum, balanceOf, base, fund, newAccount, optimism, usdc } from '../support/chains.ts'
import { complete, quote, reach, submit } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { doctorOf } from './commands.ts'
import { asIssuer } from './issuer.ts'
import { recipientAt, type Stage, staged, swallowSends } from './stage.ts'

const readiness = async ({ world }: Stage) => (await fetch(`${world.url}/readyz`)).json()
const closed = (cause: string) => ({ code: 'lane-closed', context: { cause } })
const fast = { finalityDepth: 3, confirmationTiers: [{ upToUsd: 1e6, confirmations: 1 }] }

describe.concurrent('lanes', () => {
  test(
    'a token that blocks the treasury closes its lane, and all is collected when it opens again',
    staged({ chain: fast, chainIds: [base, arbitrum, optimism] }, async (stage) => {
      const { world, origin } = stage
      const [filled, quoted] = [await stage.order(), await stage.prepare()]
      await reach(world, filled.id, 'FILLED')
      await asIssuer(origin.chain, 'blacklist', world.treasury)

      const refusal = await askQuote(world, quoted.payer, { accountAccessList: from({ [base]: ['USDC'] }) })
      expect(refusal).toMatchObject({ status: 503, body: { reason: 'lane-closed' } })
      expect(refusal.body.message).toContain('USDC blocks the treasury')
      await expect(stage.send(quoted)).rejects.toMatchObject(closed('token-blocked'))
      expect((await readiness(stage)).closedLanes).toContainEqual(
        expect.objectContaining({ chainId: base, token: origin.chain.tokens.USDC, cause: 'token-blocked' }),
      )
      expect(await (await fetch(`${world.url}/metrics`)).text()).toContain(
        'belay_lane_closed{chain="8453",token="USDC",stops="all",cause="token-blocked"} 1',
      )
      await stage.whileMining(stage.alerted('escrow-not-closing'))
      expect((await doctorOf(world)).filter(({ name, status }) => name === 'lanes' && status === 'fail')).toMatchObject(
        [
          { chainId: base, detail: 'Closed: USDC blocks the treasury.' },
          { chainId: base, detail: 'Closed to payments: releases in this token fail.' },
        ],
      )

      // A payer with funds elsewhere is steered around it, although the closed origin is the cheaper one.
      const both = await stage.newPayer()
      await fund(world.chain(optimism), both, { USDC: usdc(100) }, { approved: false })
      const sources = { allow: [base, optimism].map((chainId) => ({ chainId, token: 'USDC' })), deny: [] }
      expect((await quote(world, both, { sources })).origins).toMatchObject([{ chainId: optimism }])

      await asIssuer(origin.chain, 'unBlacklist', world.treasury)
      await stage.whileMining(reach(world, filled.id))
      expect(await stage.actionNames(filled)).toEqual(['claim:8453', 'fill', 'release:8453:1', 'release:8453:2'])
      await until(async () => !(await readiness(stage)).closedLanes, 'the lane to open')
      expect((await quote(world, both, { sources })).origins).toMatchObject([{ chainId: base }])
      await stage.whileMining(reach(world, (await stage.send(quoted)).id))
      await stage.expectSettled([filled, quoted])
    }),
  )

  test(
    'an open escrow is not filled against while it could not be collected',
    staged({ chain: { finalityDepth: 3 } }, async (stage) => {
      const { world, origin } = stage
      const order = await stage.order()
      await stage.escrowed(order)
      await asIssuer(origin.chain, 'pause')
      await expect(quote(world, order.payer)).rejects.toMatchObject(closed('token-paused'))
      await origin.node.mine({ blocks: 3 })
      await stage.polled(origin.proxy, 24)
      expect(await stage.received(order)).toBe(0n)

      await asIssuer(origin.chain, 'unpause')
      await stage.whileMining(reach(world, order.id))
      await stage.expectSettled([order])
    }),
  )

  test(
    'a fill that no attester signs closes its lane to further fills',
    staged(
      {
        configure(config) {
          config.attestation.attesters = [{ address: newAccount().address, url: `${config.chains[0].rpcUrls[0]}/none` }]
        },
      },
      async (stage) => {
        const [first, second] = [await stage.order(), await stage.prepare()]
        await reach(stage.world, first.id, 'FILLED')
        await until(async () => (await readiness(stage)).closedLanes, 'the lane to close')
        await expect(stage.send(second)).rejects.toMatchObject(closed('no-attestation'))
        expect(await stage.received(second)).toBe(0n)
        // A same-chain intent needs no attester.
        const { address } = newAccount()
        await complete(stage.world, second.payer, { destinationChainId: base, ...recipientAt(address) })
        expect(await balanceOf(stage.origin.chain, 'ETH', address)).toBe(10n ** 16n)
      },
    ),
  )

  for (const [layer, destinationChainId] of [
    ['across chains', arbitrum],
    ['on one chain', base],
  ] as const)
    test(
      `a claim that reverts ${layer} frees the inventory long before its block is final`,
      staged({ chain: { ...fast, finalityDepth: 150 } }, async (stage) => {
        const { world, origin } = stage
        const destination = world.chain(destinationChainId)
        const stock = await balanceOf(destination, 'USDC', world.treasury)
        const [hog, honest, recipient] = [newAccount(), newAccount(), newAccount()]
        // On one chain, USDC that a payer holds is passed on and needs no inventory.
        const token = destinationChainId === base ? 'WETH' : 'USDC'
        const worth = (dollars: bigint) => (token === 'USDC' ? dollars : (dollars * 10n ** 12n) / 3000n)
        await fund(origin.chain, hog, { [token]: worth(2n * stock) })
        await fund(origin.chain, honest, { [token]: worth(usdc(100)) })
        const wanting = (amount: bigint) => ({
          destinationChainId,
          outputs: [{ token: 'USDC', amount }],
          sources: { allow: [{ chainId: base, token }], deny: [] },
          ...recipientAt(recipient.address),
        })
        const held = swallowSends(origin.proxy)
        const { id } = await submit(world, await quote(world, hog, wanting(stock)), hog)
        await expect(quote(world, honest, wanting(usdc(50)))).rejects.toMatchObject({ code: 'insufficient-liquidity' })
        await approve(origin.chain, hog, token, undefined, 0n)
        held.stop()

        const route = await until(() => quote(world, honest, wanting(usdc(50))).catch(() => undefined), 'a quote')
        await reach(world, (await submit(world, route, honest)).id, 'FILLED')
        expect(await balanceOf(destination, 'USDC', recipient.address)).toBe(usdc(50))
        expect((await stage.progressOf({ id })).status).toBe('PENDING')
        expect(await balanceOf(origin.chain, token, hog.address)).toBe(worth(2n * stock))
        expect(await auditSettlement(world.core)).toEqual([])
      }),
    )

  test(
    'a refund delay shorter than finality fails the doctor, is warned of at the start, and is stretched in quotes',
    staged(
      {
        chain: { blockTimeMs: 12_000, finalityDepth: 64 },
        configure(config) {
          config.pricing = { ...config.pricing, refundDelaySeconds: 60 }
        },
      },
      async (stage) => {
        const said = 'pricing.refundDelaySeconds is 60, and finality on Base takes 768 s.'
        expect(stage.world.logLines.join()).toContain(said)
        expect(await doctorOf(stage.world)).toContainEqual(
          expect.objectContaining({ status: 'fail', detail: expect.stringContaining(said) }),
        )
        const { terms, target } = (await stage.prepare()).route
        expect(terms.refundAfter - Number(target.fillExpiry)).toBe(768 * 1.5 + 30)
      },
    ),
  )
})
