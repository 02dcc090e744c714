import { Command } from 'commander'
import { formatUnits } from 'viem'
import { type Chains, findToken } from '../../chain/evm/chain.ts'
import { usdToNumber } from '../../domain/money.ts'
import type { TransferPlan } from '../../domain/transfer.ts'
import { configuredBridges } from '../../layers/all.ts'
import { type Plan, planRebalancing } from '../../treasury/rebalancing/plan.ts'
import type { Stock } from '../../treasury/rebalancing/stock.ts'
import { jsonOption, printResult, table } from '../output.ts'
import { configOption, withCore } from '../session.ts'

type Row = Record<string, unknown>

function stockRow({ chainId, symbol, decimals, free, incoming, awaitingRefund, min, target }: Stock): Row {
  const amounts = Object.entries({ free, incoming, awaitingRefund, min, target })
  return {
    chain: chainId,
    token: symbol,
    ...Object.fromEntries(amounts.map(([name, amount]) => [name, formatUnits(amount, decimals)])),
  }
}

/** A transfer can outlive its token's place in the config. */
function describeEnd(chains: Chains, { chainId, token, amount }: TransferPlan['from']): string {
  const chain = chains.get(chainId)
  const known = chain && findToken(chain, token)
  return `${known ? `${formatUnits(amount, known.decimals)} ${known.symbol}` : `${amount} of ${token}`} on ${chainId}`
}

function describePlan(chains: Chains, { stocks, transfers, due, skipped, unreadChainIds }: Plan): string {
  const row = ({ means, from, to, costUsd }: TransferPlan): Row => ({
    by: means,
    from: describeEnd(chains, from),
    to: describeEnd(chains, to),
    cost: `$${usdToNumber(costUsd).toFixed(2)}`,
  })
  return [
    `Targets\n${table(stocks.map(stockRow))}`,
    `In flight\n${table(transfers.map(({ id, plan, progress }) => ({ id, status: progress.status, ...row(plan) })))}`,
    `Due (this command sends nothing)\n${table(due.map(({ plan }) => row(plan)))}`,
    ...(skipped.length > 0 ? [`Due, but cannot be made\n${table(skipped)}`] : []),
    ...unreadChainIds.map((chainId) => `Chain ${chainId} could not be read, and is left out.`),
  ].join('\n\n')
}

function showPlan(options: { config: string; json?: boolean }): Promise<void> {
  return withCore(options, async (core) => {
    const plan = await planRebalancing({ ...core, bridges: configuredBridges(core.config) })
    const shown = (transfer: TransferPlan): Row => ({ ...transfer, costUsd: usdToNumber(transfer.costUsd) })
    const data = {
      ...plan,
      transfers: plan.transfers.map(({ id, createdAt, progress, plan }) => ({
        id,
        createdAt,
        ...progress,
        ...shown(plan),
      })),
      due: plan.due.map((option) => shown(option.plan)),
    }
    printResult(options, data, describePlan(core.chains, plan))
  })
}

export const rebalanceCommand = new Command('rebalance')
  .description('Show the inventory against its targets, the transfers in flight, and those that are due')
  .addOption(configOption())
  .addOption(jsonOption())
  .action(showPlan)
