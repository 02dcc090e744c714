import { setTimeout as sleep } from 'node:timers/promises'
import { type Hex, parseGwei } from 'viem'
import { call, transferCall } from '../../deposits/fixtures.ts'
import { caip } from '../../support/blanc.ts'
import { balanceOf, fund, newAccount, nodeOf, usdc } from '../../support/chains.ts'
import { patiently } from '../patient-request.ts'
import { randomStream } from '../random.ts'
import type { Workload } from '../workload.ts'

const intentsPerDeposit = 20
const pauseBetweenDepositsMs = 1500
const fees = { gas: 100_000n, maxFeePerGas: parseGwei('10'), maxPriorityFeePerGas: parseGwei('1') }

/** Plain transfers of USDC to deposit addresses, each bound for a recipient of its own on the other chain. */
export const depositWorkload: Workload = async ({ devnet: { chains }, apiKey, seed, size, late }) => {
  const random = randomStream(seed, 'deposits')
  const depositor = newAccount()
  await Promise.all(
    chains.map((chain) => fund(chain, depositor, { ETH: 10n ** 18n, USDC: usdc(100_000) }, { approved: false })),
  )
  const signed = new Map(chains.map((chain) => [chain, [] as Hex[]]))
  const jobs = []
  const problems: string[] = []
  let apiUrls: () => string[]

  async function ask(path: string, body?: unknown) {
    const onServerError = (answer) => problems.push(`A server answered ${JSON.stringify(answer)}`)
    return (await patiently({ apiUrls, random, late }, (url) => call({ url, apiKey }, path, body), onServerError)).body
  }
  const depositsOf = async ({ address }) => (await ask(`/deposits?account=${address}`)).deposits

  /** The depositor's transfers are dropped and undone too, so it sends them again as a wallet would. */
  async function sendUnmined() {
    for (const [chain, transfers] of signed) {
      const node = nodeOf(chain)
      for (const serializedTransaction of transfers.slice(await node.getTransactionCount(depositor)))
        await node.sendRawTransaction({ serializedTransaction }).catch(() => undefined)
    }
  }

  return {
    async drive(urls) {
      apiUrls = urls
      for (let index = 0; index < size / intentsPerDeposit; index++) {
        const [origin, destination] = random.shuffled(chains)
        const [recipient, amount] = [newAccount().address, usdc(random.between(10, 60))]
        const target = { recipient, chain: caip(destination.id), token: 'USDC' }
        const { evmDepositAddress: address } = await ask('/register-managed', { account: { salt: '0x01', target } })
        const transfer = { ...transferCall(origin, 'USDC', address, amount), ...fees, chainId: origin.id }
        signed.get(origin).push(await depositor.signTransaction({ ...transfer, nonce: signed.get(origin).length }))
        jobs.push({ address, origin, destination, recipient, amount, isDone: false })
        await Promise.all([sendUnmined(), sleep(pauseBetweenDepositsMs)])
      }
    },

    async isFinished() {
      await sendUnmined()
      for (const job of jobs) {
        job.isDone ||= (await depositsOf(job)).some((deposit) => deposit.status === 'completed')
        if (!job.isDone) return false
      }
      return true
    },

    async verify() {
      const counts: Record<string, number> = {}
      for (const job of jobs) {
        const deposits = await depositsOf(job)
        for (const { status } of deposits) counts[status] = (counts[status] ?? 0) + 1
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
