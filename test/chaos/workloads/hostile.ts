import { setTimeout as sleep } from 'node:timers/promises'
import { maxUint256, parseEther } from 'viem'
import { permit2Address } from '../../../src/domain/address.ts'
import { arbitrum, base, newAccount, nodeOf } from '../../support/chains.ts'
import { approval } from '../../wallet/fixtures.ts'
import { type Order, orderBook } from '../orders.ts'
import { randomStream } from '../random.ts'
import { count, type Workload } from '../workload.ts'

/**
 * Runs `ending` unless the transaction's sender holds over 0.9 ETH, as it does in a simulation and the run's keys never do.
 * PUSH8 0.9 ETH, ORIGIN, BALANCE, LT, JUMPI past the STOP.
 */
const failsOnChain = (ending: string) => `0x670c7d713b49da0000323110601057005b${ending}` as const
const callEndings = { burns: 'fe', reverts: '5f5ffd' }
const mostExtraBurns = 30
const intentsPerRevoke = 4

/** Payers of a project of their own, whose calls burn 5M gas or revert on chain, or who revoke Permit2 as they submit. */
export const hostileWorkload: Workload = async (setting) => {
  const { devnet, wallets, size } = setting
  const [origin, destination] = [devnet.chain(base), devnet.chain(arbitrum)]
  const book = orderBook(setting, setting.apiKeys.hostile, randomStream(setting.seed, 'hostile'))
  const answers: Record<string, number> = {}
  const rounds = size / 10

  const orderOf = (payer, amount = parseEther('0.5')): Order => ({
    ...{ payer, origin, destination, pays: 'USDC', gets: 'ETH', amount },
    recipient: newAccount().address,
    mayEnd: ['FAILED', 'EXPIRED', 'COMPLETED'],
  })
  const note = (kind: string, { status, body }) =>
    count(
      answers,
      `${kind}: ${status === 201 ? 'accepted' : body.reason === 'rate-limited' ? body.context.reason : body.reason}`,
    )

  const isBurnerStopped = () => 'burns: payer-gas-budget' in answers

  async function caller([kind, ending]: [string, string]) {
    const [payer, { address: to }] = [await book.newPayer(), newAccount()]
    await nodeOf(destination).setCode({ address: to, bytecode: failsOnChain(ending) })
    return async () => {
      // However slowly its failures come in, the one that burns gas goes on until its budget stops it.
      const tries = () => (kind === 'burns' && !isBurnerStopped() ? rounds + mostExtraBurns : rounds)
      for (let round = 0; round < tries(); round++) {
        const submit = await book.quote(orderOf(payer), {
          destinationExecutions: [{ to, data: '0x' }],
          destinationGasLimit: kind === 'burns' ? 5_000_000 : undefined,
        })
        note(kind, await submit())
        await sleep(1200)
      }
    }
  }

  async function revoker() {
    const payer = await book.newPayer()
    const send = await wallets.open(origin, payer)
    const allow = (amount: bigint) => send(approval(origin.tokens.USDC, permit2Address, amount))
    // In a smaller order, a reorg that lets a revoke in first is a loss that the operator accepts.
    const quote = () => book.quote(orderOf(payer, setting.profile.safeOrder))
    return async () => {
      for (let round = 0; round < rounds / 3; round++) {
        const submits = await Promise.all(Array.from({ length: intentsPerRevoke }, quote))
        const submitted = submits.map(async (submit) => note('revokes', await submit()))
        await Promise.race(submitted)
        await Promise.all([allow(0n), ...submitted, sleep(2000)])
        await Promise.all([allow(maxUint256), sleep(1000)])
      }
    }
  }

  const attacks = await Promise.all([...Object.entries(callEndings).map(caller), revoker()])
  return {
    drive: async () => void (await Promise.all(attacks.map((attack) => attack()))),
    async verify() {
      const { counts, problems } = await book.verify()
      if (!isBurnerStopped()) problems.push('The payer that burns gas was never stopped by its budget')
      return { counts: { ...counts, ...answers }, problems }
    },
  }
}
