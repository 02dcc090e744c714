import { setTimeout as sleep } from 'node:timers/promises'
import { findDepositAccount } from '../../../src/store/deposits/accounts.ts'
import { call, transferCall } from '../../deposits/fixtures.ts'
import { caip } from '../../support/blanc.ts'
import { balanceOf, fund, newAccount, usdc } from '../../support/chains.ts'
import { patientClient } from '../patient-request.ts'
import { randomStream } from '../random.ts'
import { count, type Workload } from '../workload.ts'

const intentsPerDeposit = 20
const pauseBetweenDepositsMs = 1500

/** Plain transfers of USDC to deposit addresses, each bound for a recipient of its own on the other chain. */
export const depositWorkload: Workload = async (setting) => {
  const { chains } = setting.devnet
  const random = randomStream(setting.seed, 'deposits')
  const depositor = newAccount()
  await Promise.all(
    chains.map((chain) => fund(chain, depositor, { ETH: 10n ** 18n, USDC: usdc(100_000) }, { approved: false })),
  )
  const sends = await Promise.all(chains.map((chain) => setting.wallets.open(chain, depositor)))
  const jobs = []
  const problems: string[] = []
  const send = patientClient(setting, setting.apiKeys.honest, random, problems)
  const ask = async (path: string, body?: unknown) => (await send((server) => call(server, path, body))).body
  const depositsOf = async ({ address }) => (await ask(`/deposits?account=${address}`)).deposits

  async function register() {
    const [origin, destination] = random.shuffled(chains)
    const [recipient, amount] = [newAccount().address, usdc(random.between(10, 60))]
    const target = { recipient, chain: caip(destination.id), token: 'USDC' }
    const { evmDepositAddress: address } = await ask('/register-managed', { account: { salt: '0x01', target } })
    return { address, origin, destination, recipient, amount }
  }

  function pay(job) {
    jobs.push(job)
    return sends[chains.indexOf(job.origin)](transferCall(job.origin, 'USDC', job.address, job.amount))
  }

  // No chain shows a registration, so the addresses that are paid after the backup are registered before it.
  let registered = []
  const done = new Set()

  return {
    async drive() {
      for (let index = 0; index < setting.size / intentsPerDeposit; index++)
        await Promise.all([pay(await register()), sleep(pauseBetweenDepositsMs)])
    },

    async wave(wave) {
      if (wave === 'backed-up') registered = [await register(), await register(), await register()]
      await pay(registered.pop())
    },

    async isFinished() {
      for (const job of jobs.filter((entry) => !done.has(entry))) {
        if (!(await depositsOf(job)).some((deposit) => deposit.status === 'completed')) return false
        done.add(job)
      }
      return true
    },

    restored: () => done.clear(),

    async verify() {
      const counts: Record<string, number> = {}
      for (const job of jobs) {
        const deposits = await depositsOf(job)
        for (const { status } of deposits) count(counts, status)
        count(counts, `accounts of version ${(await findDepositAccount(setting.db, job.address))?.contractVersion}`)
        const left = await balanceOf(job.origin, 'USDC', job.address)
        const arrived = await balanceOf(job.destination, 'USDC', job.recipient)
        const reported = deposits.length === 1 && deposits[0].destinationAmount === `${arrived}`
        if (!reported || left > 0n || arrived === 0n || arrived > job.amount)
          problems.push(
            `Of ${job.amount} sent to ${job.address}, ${arrived} arrived and ${left} is left: ${JSON.stringify(deposits)}`,
          )
      }
      return { counts, problems }
    },
  }
}
