import { formatEther, parseEther, parseUnits } from 'viem'
import { privateKeyToAddress } from 'viem/accounts'
import type { Config } from '../../src/config/schema.ts'
import type { Devnet } from '../../src/devnet/devnet.ts'
import { assets, tokenSymbols } from '../../src/devnet/networks.ts'
import { sum, usdToNumber } from '../../src/domain/money.ts'
import type { Database } from '../../src/store/database.ts'
import { listLosses } from '../../src/store/gas/losses.ts'
import { balanceOf, nodeOf } from '../support/chains.ts'
import type { Operator } from './restore.ts'
import { count, type Verdict } from './workload.ts'

/** Just above `minGasBalance`, and far less than a run uses. */
const startingGas = parseEther('0.003')

/** A budget stops work once it is reached, so the last action may pass it, and so may the escrow that it undoes. */
const mostOverrunGas = 7_000_000

export async function starveKeys({ chains, keys }: Devnet) {
  for (const chain of chains)
    for (const key of keys.senders)
      await nodeOf(chain).setBalance({ address: privateKeyToAddress(key), value: startingGas })
}

/** Holds the gas that nobody paid for against the budgets of each payer, each project and the server. */
export async function judgeBudgets(db: Database, { gas: { budgets } }: Config): Promise<Verdict> {
  const [gasByPayer, usdByProject, counts] = [{}, {}, {}] as Record<string, number>[]
  for (const { payer, projectId, gas, micros } of await listLosses(db)) {
    if (payer) count(gasByPayer, payer, gas)
    if (projectId) count(usdByProject, projectId, micros / 1e6)
    count(counts, payer ? 'by payers, in USD' : 'by faults, in USD', micros / 1e6)
  }
  const over = (totals: Record<string, number>, most: number) =>
    Object.entries(totals).flatMap(([name, lost]) => (lost > most ? `${name} lost ${lost}, over ${most}` : []))
  counts['most gas of one payer'] = Math.max(0, ...Object.values(gasByPayer))
  return {
    counts: Object.fromEntries(Object.entries(counts).map(([name, value]) => [name, Number(value.toFixed(2))])),
    problems: [
      ...over(gasByPayer, Number(budgets.payerGas) + mostOverrunGas),
      ...over(usdByProject, usdToNumber(budgets.projectUsd)),
    ],
  }
}

/** What the treasury really holds of an asset on all chains, with 18 decimals. */
async function heldOf({ chains }: Devnet, asset: string) {
  const symbols = asset === 'ETH' ? (['ETH', 'WETH'] as const) : tokenSymbols.filter((symbol) => symbol === asset)
  const balances = chains.flatMap((chain) =>
    symbols.map(async (symbol) => {
      const amount = await balanceOf(chain, symbol, chain.contracts.treasury)
      return amount * 10n ** BigInt(18 - (chain.decimals[symbol] ?? 18))
    }),
  )
  return sum(await Promise.all(balances))
}

/** Runs `belay audit` and `belay report`, and holds the report against balances read straight from the nodes. */
export async function judgeBooks(operator: Operator, devnet: Devnet, config: Config) {
  const [audit, report] = await Promise.all([operator.start('audit --json').exited, operator.json('report')])
  const { findings } = audit.stdout ? JSON.parse(audit.stdout) : { findings: [{ problem: audit.stderr }] }
  const problems: string[] = findings.map(({ subject, problem }) => `Audit: ${subject}: ${problem}`)

  for (const asset of ['ETH', 'USDC']) {
    const row = report.assets.find((entry) => entry.asset === asset)
    const [opening, came, went, closing, losses] = ['opening', 'in', 'out', 'closing', 'losses'].map((figure) =>
      parseUnits(row[figure], 18),
    )
    const held = await heldOf(devnet, asset)
    if (closing !== held || opening + came - went !== held)
      problems.push(`The treasury holds ${formatEther(held)} ${asset}, and its books say ${JSON.stringify(row)}`)
    // Only gas may be lost.
    const mostLost = asset === 'ETH' ? config.gas.budgets.serverUsd / assets.WETH.usd : 0n
    if (losses > mostLost) problems.push(`The books show ${row.losses} ${asset} lost, over ${formatEther(mostLost)}`)
  }

  for (const chain of devnet.chains) {
    for (const token of ['USDC', 'WETH'] as const) {
      for (const escrow of [chain.contracts.escrow, chain.contracts.escrowV2]) {
        const escrowed = await balanceOf(chain, token, escrow)
        if (escrowed !== 0n) problems.push(`The escrow ${escrow} on chain ${chain.id} still holds ${escrowed} ${token}`)
      }
    }
    const least = parseEther(config.chains.find(({ id }) => id === chain.id).minGasBalance)
    for (const key of devnet.keys.senders.map(privateKeyToAddress))
      if ((await balanceOf(chain, 'ETH', key)) < least) problems.push(`${key} was not refilled on chain ${chain.id}`)
  }
  return { assets: report.assets.filter((row) => Number(row.out) > 0), problems }
}
