import { setTimeout as sleep } from 'node:timers/promises'
import type { Address, LocalAccount } from 'viem'
import type { DevChain } from '../../src/devnet/chain.ts'
import { assets } from '../../src/devnet/networks.ts'
import { contractVersions } from '../../src/domain/contract-version.ts'
import { sum } from '../../src/domain/money.ts'
import { findIntent, scanUnfinished } from '../../src/store/intents.ts'
import { askQuote, caip, from, inputOf, request, signRoute } from '../support/blanc.ts'
import { balanceOf, fund, newAccount, tokenAddress, usdc } from '../support/chains.ts'
import { patientClient } from './patient-request.ts'
import type { Random } from './random.ts'
import { count, type Setting, type Verdict } from './workload.ts'

const payerFunds = { USDC: usdc(1_000_000), WETH: 500n * 10n ** 18n }

/** In 10^-18 dollars, at the price that the feeds drift around. */
export function trueValue(token: 'USDC' | 'WETH' | 'ETH', amount: bigint) {
  return token === 'USDC' ? amount * 10n ** 12n * assets.USDC.usd : amount * assets.WETH.usd
}

export type Order = {
  payer: LocalAccount
  origin: DevChain
  destination: DevChain
  pays: keyof typeof payerFunds
  gets: 'USDC' | 'WETH' | 'ETH'
  amount: bigint
  /** Each order has a recipient of its own, whose balance therefore says whether it was served. */
  recipient: Address
  /** The statuses that it may end in. `forgotten` is for an intent that the restored database does not have. */
  mayEnd: string[]
}

/** Sends intents for one project, and afterwards holds the payers' and recipients' balances against them. */
export function orderBook(setting: Setting, apiKey: string, random: Random) {
  const problems: string[] = []
  const send = patientClient(setting, apiKey, random, problems)
  const holdings: { payer: LocalAccount; chain: DevChain; token: Order['pays'] }[] = []
  const sent: (Order & { id: string; cost: bigint; contractVersion: number })[] = []
  let quotes = 0

  /** Gives the refusal, or else a function that submits. */
  async function quote(order: Order, changes = {}) {
    const { payer, origin, destination, pays, gets, amount, recipient } = order
    const contractVersion = contractVersions[quotes++ % contractVersions.length]
    const quoted = await send((server) =>
      askQuote(server, payer, {
        destinationChainId: caip(destination.id),
        tokenRequests: [{ tokenAddress: tokenAddress(destination, gets), amount }],
        accountAccessList: from({ [origin.id]: [pays] }),
        recipient: { address: recipient, accountType: 'EOA' },
        options: { contractVersion },
        ...changes,
      }),
    )
    const route = quoted.body.routes?.[0]
    if (!route) return async () => quoted
    const body = { intentId: route.intentId, signatures: await signRoute(route, payer) }
    return async () => {
      const answer = await send((server) => request(server, '/intents', body))
      const cost = inputOf(route, origin.id, origin.tokens[pays])
      if (answer.status === 201) sent.push({ ...order, id: route.intentId, cost, contractVersion })
      return answer
    }
  }

  return {
    quote,

    async newPayer(tokens: Order['pays'][] = ['USDC']) {
      const payer = newAccount()
      const funds = { ETH: 10n ** 18n, ...Object.fromEntries(tokens.map((token) => [token, payerFunds[token]])) }
      await Promise.all(setting.devnet.chains.map((chain) => fund(chain, payer, funds)))
      for (const chain of setting.devnet.chains) holdings.push(...tokens.map((token) => ({ payer, chain, token })))
      return payer
    },

    /** For an honest payer, who must get through. */
    async place(order: Order) {
      for (let refusals = 1; ; refusals++) {
        const answer = await (await quote(order))()
        if (answer.status === 201) return
        if (refusals === 10) throw new Error(`An intent was refused again and again: ${JSON.stringify(answer)}`)
        await sleep(200)
      }
    },

    async isFinished() {
      const open = await scanUnfinished(setting.db)
      return !sent.some(({ id }) => open.has(id))
    },

    async verify(): Promise<Verdict & { versions: Set<number> }> {
      const counts: Record<string, number> = {}
      const served = []
      for (const order of sent) {
        const { id, amount, cost, pays, gets } = order
        const { progress, route } = (await findIntent(setting.db, id)) ?? {}
        if (route && route.contractVersion !== order.contractVersion)
          problems.push(`Intent ${id} asked for version ${order.contractVersion}, and got ${route.contractVersion}`)
        const status = progress?.status ?? 'forgotten'
        count(counts, status)
        if (!order.mayEnd.includes(status)) problems.push(`Intent ${id} is ${status}: ${progress?.failureReason}`)
        const received = await balanceOf(order.destination, gets, order.recipient)
        const isServed = progress ? status === 'COMPLETED' : received > 0n
        if (received !== (isServed ? amount : 0n))
          problems.push(`Intent ${id} for ${amount} is ${status}, and its recipient has ${received}`)
        if (trueValue(pays, cost) < trueValue(gets, amount))
          problems.push(`Intent ${id} sold ${amount} ${gets} for only ${cost} ${pays}`)
        if (isServed) served.push(order)
      }
      for (const { payer, chain, token } of holdings) {
        const own = served.filter((order) => order.payer === payer && order.origin === chain && order.pays === token)
        const due = sum(own.map(({ cost }) => cost))
        const spent = payerFunds[token] - (await balanceOf(chain, token, payer.address))
        if (spent !== due)
          problems.push(`Payer ${payer.address} spent ${spent} ${token} on chain ${chain.id}, and owed ${due}`)
      }
      return { counts, problems, versions: new Set(served.map(({ contractVersion }) => contractVersion)) }
    },
  }
}
