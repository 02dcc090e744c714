import { setTimeout as sleep } from 'node:timers/promises'
import { encodeFunctionData, parseAbi, parseEther } from 'viem'
import { mint } from '../../../src/devnet/controls.ts'
import { assets, feedDecimals } from '../../../src/devnet/networks.ts'
import { newAccount, usdc } from '../../support/chains.ts'
import { orderBook } from '../orders.ts'
import { randomStream } from '../random.ts'
import type { Workload } from '../workload.ts'

/** Within the deviations at which the feeds would update: 5 for a stablecoin and 50 for ETH. */
const mostDriftBps = { USDC: 4, WETH: 48 }
const amounts = { USDC: usdc(9000), WETH: parseEther('3') }
const tokens = ['USDC', 'WETH'] as const
const feedAbi = parseAbi(['function updateAnswer(int256)'])

/** Each chain's feeds drift on their own, and a trader buys in every direction, in sizes at which a wrong price shows. */
export const traderWorkload: Workload = async (setting) => {
  const { chains } = setting.devnet
  const random = randomStream(setting.seed, 'traders')
  const book = orderBook(setting, setting.apiKeys.honest, random)
  const payer = await book.newPayer([...tokens])
  const oracle = newAccount()
  await Promise.all(chains.map((chain) => mint(chain, 'ETH', oracle.address, parseEther('10'))))
  const posts = await Promise.all(chains.map((chain) => setting.wallets.open(chain, oracle)))
  let moves = 0

  async function drift() {
    for (const [index, chain] of chains.entries())
      for (const token of tokens) {
        const bps = 10_000 + random.pick([-1, 1]) * random.between(mostDriftBps[token] / 2, mostDriftBps[token])
        const answer = (assets[token].usd * 10n ** BigInt(feedDecimals) * BigInt(bps)) / 10_000n
        const data = encodeFunctionData({ abi: feedAbi, args: [answer] })
        await posts[index]({ to: chain.feeds[token], data, gas: 200_000n })
        moves++
      }
  }

  return {
    async drive() {
      const pairs = tokens.flatMap((pays) => tokens.map((gets) => ({ pays, gets })))
      for (let index = 0; index < Math.min(100, setting.size * 0.08); index++) {
        const [origin, destination] = random.shuffled(chains)
        const { pays, gets } = pairs[index % pairs.length]
        const terms = { amount: amounts[gets], recipient: newAccount().address, mayEnd: ['COMPLETED', 'EXPIRED'] }
        await Promise.all([drift(), sleep(1000)])
        await book.place({ payer, origin, destination, pays, gets, ...terms })
      }
    },

    isFinished: book.isFinished,

    async verify() {
      const { counts, problems } = await book.verify()
      return { counts: { ...counts, 'feed moves': moves }, problems }
    },
  }
}
