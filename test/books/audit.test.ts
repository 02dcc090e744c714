import { eq, like, sql as raw } from 'drizzle-orm'
import { encodeFunctionData, erc20Abi, parseAbi, parseEther, zeroHash } from 'viem'
import { sign } from 'viem/accounts'
import { describe, expect, test } from 'vitest'
import { runTransaction } from '../../src/chain/evm/treasury.ts'
import { runAudit } from '../../src/cli/wiring/audit.ts'
import { readReport, recoverBooks } from '../../src/cli/wiring/books.ts'
import { mint } from '../../src/devnet/controls.ts'
import { devKeys } from '../../src/devnet/keys.ts'
import { confirm, connect, sendFromFaucet } from '../../src/devnet/node.ts'
import { actionIdOf } from '../../src/domain/ids.ts'
import { ownerOf } from '../../src/domain/intent.ts'
import { claimOf } from '../../src/protocol/orders.ts'
import { treasuryCodec } from '../../src/protocol/treasury.ts'
import { escrowAbi } from '../../src/protocol/v1/abi/core.ts'
import { attestationDigest } from '../../src/protocol/v1/attestation.ts'
import { checkpointsOf } from '../../src/store/books.ts'
import { auditBooks } from '../../src/treasury/books/audit.ts'
import { treasuryOwner } from '../bridges/fixtures.ts'
import { logRangeLimit, on, rpcError } from '../faults/rpc-proxy.ts'
import { senderKeys, staged, swallowSends } from '../faults/stage.ts'
import { balanceOf, newAccount, send, usdc } from '../support/chains.ts'
import { reach } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { approval, transfer } from '../wallet/fixtures.ts'
import { belay, booksOpen, figuresOf, keeperOf, netOf, runAs } from './fixtures.ts'

const stolenKey = senderKeys.at(-1)
const problems = (findings) => findings.map(({ subject, problem }) => `${subject}: ${problem}`).sort()
const saying = (...texts: string[]) => texts.sort().map((text) => expect.stringContaining(text))

describe.concurrent('the audit of the books', () => {
  test(
    'names all that a stolen key takes, whatever is given to hide it, and recovery does not excuse it',
    staged({}, async (stage) => {
      const { world, origin } = stage
      const { chain } = origin
      const { USDC } = chain.tokens
      await booksOpen(world)
      const order = await stage.order()
      await stage.expectSettled([order])
      const thief = newAccount()
      const knownId = actionIdOf(ownerOf(order.id), `claim:${chain.id}`)
      const tookTokens = await runAs(chain, stolenKey, [transfer(USDC, thief.address, usdc(250))], knownId)
      const tookCoin = await runAs(chain, stolenKey, [{ to: thief.address, value: parseEther('1.5') }])
      const refilled = await runAs(chain, stolenKey, [{ to: stolenKey.address, value: parseEther('9') }])
      const approved = await runAs(chain, stolenKey, [approval(USDC, thief.address, usdc(5))])
      const args = [world.treasury, thief.address, usdc(5)] as const
      const data = encodeFunctionData({ abi: erc20Abi, functionName: 'transferFrom', args })
      const pulled = (await send(chain, thief, { to: USDC, data })).transactionHash
      await mint(chain, 'ETH', world.treasury, parseEther('10.5'))
      await mint(chain, 'USDC', world.treasury, usdc(255))
      await runAs(chain, treasuryOwner, [transfer(USDC, thief.address, 1n), { to: chain.tokens.WETH, value: 5n }])

      const expected = saying(
        `treasury on chain 8453: 250 USDC left it for ${thief.address} in ${tookTokens}`,
        `treasury on chain 8453: 1.5 ETH left it for ${thief.address} in ${tookCoin}`,
        `treasury on chain 8453: 9 ETH left it for ${stolenKey.address.toLowerCase()} in ${refilled}`,
        `treasury on chain 8453: ${stolenKey.address.toLowerCase()} made it run calls in ${approved}`,
        `treasury on chain 8453: 5 USDC left it for ${thief.address} in ${pulled}`,
      )
      const { code, stdout } = await belay(world, ['audit', '--json'])
      expect([code, problems(JSON.parse(stdout).findings)]).toEqual([1, expected])

      await keeperOf(world)()
      await stage.alerted('books-differ')
      // The node forgets the state of these blocks.
      await origin.node.mine({ blocks: 70, interval: 0 })
      const { adopted, findings } = await recoverBooks(world.core)
      expect([adopted, problems(findings)]).toEqual([[], expected])
      expect(figuresOf(await readReport(world.core), 'USDC', 6).losses).toBe(usdc(255))
      expect(await auditBooks(world.core, { sinceMs: Date.now() + 2000 })).toEqual([])

      const balance = await balanceOf(chain, 'ETH', world.treasury)
      await origin.node.setBalance({ address: world.treasury, value: balance - parseEther('3') })
      await origin.node.mine({ blocks: 1 })
      expect(problems(await auditBooks(world.core))).toContainEqual(expect.stringContaining('holds 3 ETH less'))
    }),
  )

  test(
    'stays clean beside a busy server, through reorgs, and when a node leaves logs out',
    staged({ chain: { finalityDepth: 3 } }, async (stage) => {
      const { world, origin, destination } = stage
      await booksOpen(world)
      const keep = keeperOf(world)
      const orders = [await stage.prepare(), await stage.prepare(), await stage.prepare()]
      const audits = []
      for (const order of orders) {
        await stage.send(order)
        audits.push(
          auditBooks(world.core),
          keep().then(() => []),
        )
      }
      await stage.whileMining(stage.expectSettled(orders))
      expect((await Promise.all(audits)).flat()).toEqual([])

      // Deeper than finality, so that the stored books have to go back.
      await mint(origin.chain, 'USDC', world.treasury, usdc(77))
      await keep()
      await origin.node.mine({ blocks: 3, interval: 0 })
      await keep()
      expect(netOf(await readReport(world.core), 'USDC', 'funding', 6)).toBe(usdc(77))
      await origin.node.request({ method: 'anvil_reorg', params: [4, []] })
      expect(netOf(await readReport(world.core), 'USDC', 'funding', 6)).toBe(0n)

      await runAs(destination.chain, treasuryOwner, [transfer(destination.chain.tokens.USDC, orders[0].recipient, 9n)])
      destination.proxy.inject(on('eth_getLogs', { result: [] }, 4))
      expect(await auditBooks(world.core)).toEqual([])
      await keep()
      await Promise.all([origin, destination].map(({ node }) => node.mine({ blocks: 3, interval: 0 })))
      await keep()
      const report = await readReport(world.core)
      expect(netOf(report, 'USDC', 'funding', 6)).toBe(0n)
      expect(netOf(report, 'USDC', 'payment', 6)).toBe(orders.reduce((total, { paid }) => total + paid, 0n))
      expect([await runAudit(world.core), stage.alerts()]).toEqual([[], expect.not.arrayContaining(['books-differ'])])
    }),
  )

  test(
    'blames no history from before the books, takes in what a restore forgot, and outlives a bad row',
    staged({}, async (stage) => {
      const { world, origin } = stage
      await booksOpen(world)
      await runAs(origin.chain, stolenKey, [{ to: newAccount().address, value: 1n }])
      await world.restart({ role: 'api' })
      const write = (work) => world.core.db.write(({ sql, tables }) => work(sql, tables))
      // As the release left it.
      await write((sql, { bookCheckpoints }) => sql.delete(bookCheckpoints))
      expect(await runAudit(world.core)).toEqual([])

      await world.restart()
      const [forgotten, broken] = [await stage.order(), await stage.order()]
      for (const { id } of [forgotten, broken]) await reach(world, id, 'COMPLETED')
      await world.restart({ role: 'api' })
      const truth = await readReport(world.core)
      await write((sql, { actions }) => sql.delete(actions).where(like(actions.owner, 'intent:%')))
      await keeperOf(world)()
      expect(problems(await auditBooks(world.core))).toContainEqual(expect.stringContaining('0.01 ETH left it'))
      expect((await recoverBooks(world.core)).findings).toEqual([])
      expect(await recoverBooks(world.core)).toEqual({ adopted: [], findings: [] })
      expect(await readReport(world.core)).toEqual(truth)

      const spoil = ({ id }, route) =>
        write((sql, { intentOrders: rows }) => sql.update(rows).set({ route }).where(eq(rows.id, id)))
      await spoil(broken, { ...broken.route, cost: undefined, origins: undefined })
      await spoil(forgotten, raw`'{"cut short'`)
      expect(await readReport(world.core)).toMatchObject({ complete: false, details: truth.details })
      await runAs(origin.chain, stolenKey, [{ to: newAccount().address, value: parseEther('2') }])
      expect(problems(await runAudit(world.core))).toEqual(
        expect.arrayContaining(
          saying(...[broken, forgotten].map(({ id }) => `intent ${id}: it could not be checked`), '2 ETH left it'),
        ),
      )
    }),
  )

  test(
    "follows a stranger's release, a new owner, and a stretch that takes several pages",
    staged({}, async (stage) => {
      const { world, origin, destination } = stage
      const { chain } = origin
      await booksOpen(world)
      const held = swallowSends(destination.proxy)
      const order = await stage.order()
      await held.first()
      swallowSends(origin.proxy)
      held.stop()
      await reach(world, order.id, 'FILLED')
      await world.restart({ role: 'api' })
      const claim = claimOf(order.route, order.route.origins[0])
      const hash = attestationDigest(claim.fillId, chain.id, chain.contracts.escrow)
      const args = [claim, [await sign({ hash, privateKey: devKeys.attester, to: 'hex' })]] as const
      const release = encodeFunctionData({ abi: escrowAbi, functionName: 'release', args })
      await send(chain, order.payer, { to: chain.contracts.escrow, data: release })

      const heir = newAccount()
      await mint(chain, 'ETH', heir.address, parseEther('1'))
      const abi = parseAbi(['function transferOwnership(address)', 'function acceptOwnership()'])
      const call = (key, functionName, args) =>
        send(chain, key, { to: world.treasury, data: encodeFunctionData({ abi, functionName, args }) })
      await runAs(chain, treasuryOwner, [{ to: heir.address, value: 7n }])
      await call(treasuryOwner, 'transferOwnership', [heir.address])
      await call(heir, 'acceptOwnership', [])
      const calls = Array.from({ length: 1700 }, () => ({ to: heir.address, value: 1n, data: '0x' }))
      const { data } = runTransaction({ treasury: world.treasury, codec: treasuryCodec }, [
        { id: zeroHash, gas: 19_000_000n, calls },
      ])
      for (const _ of [1, 2, 3]) await send(chain, heir, { to: world.treasury, data, gas: 29_000_000n })
      await origin.node.mine({ blocks: 4, interval: 0 })

      origin.proxy.inject(logRangeLimit(2, rpcError('too wide')))
      const report = await readReport(world.core)
      expect([netOf(report, 'USDC', 'payment', 6), netOf(report, 'ETH', 'owner')]).toEqual([order.paid, -5107n])
      await keeperOf(world)()
      expect(await checkpointsOf(world.core.db, chain.id)).toHaveLength(3)
      expect([await readReport(world.core), await auditBooks(world.core)]).toEqual([report, []])
    }),
  )

  test(
    'says so when USDC blocks the treasury, and the fill is a loss once the payer takes the escrow back',
    staged({}, async (stage) => {
      const { world, origin, destination } = stage
      const { USDC } = origin.chain.tokens
      await booksOpen(world)
      const held = swallowSends(destination.proxy)
      const order = await stage.order()
      await held.first()
      const node = connect(origin.chain.rpcUrl)
      const data = encodeFunctionData({ abi: parseAbi(['function blacklist(address)']), args: [world.treasury] })
      await confirm(node, [await sendFromFaucet(node, { to: USDC, data }, { gas: 200_000n })])
      held.stop()
      await reach(world, order.id, 'FILLED')
      expect(await runAudit(world.core)).toEqual([
        { subject: `intent ${order.id}`, problem: expect.stringMatching(/is open.*release.*blacklisted/) },
      ])

      const claim = claimOf(order.route, order.route.origins[0])
      await origin.node.setNextBlockTimestamp({ timestamp: BigInt(claim.refundAfter) })
      await origin.node.mine({ blocks: 1 })
      const refund = encodeFunctionData({ abi: escrowAbi, functionName: 'refund', args: [claim] })
      await send(origin.chain, order.payer, { to: origin.chain.contracts.escrow, data: refund })
      await until(async () => (await stage.progressOf(order)).origins[0].refund, 'the refund to show')
      expect(figuresOf(await readReport(world.core), 'USDC', 6)).toMatchObject({ in: 0n, fees: 0n, losses: order.paid })
    }),
  )
})
