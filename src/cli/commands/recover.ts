import { Command } from 'commander'
import { formatUnits } from 'viem'
import { type Chains, findToken } from '../../chain/evm/chain.ts'
import type { TokenAmount } from '../../domain/order.ts'
import { createLogger } from '../../runtime/log.ts'
import { hasEnded, needsOperator, type Report } from '../../treasury/recovery/report.ts'
import { numberWithin } from '../arguments.ts'
import { jsonOption, printable, printResult, table } from '../output.ts'
import { refuseWellKnownKeys, trustedAddresses } from '../secrets/well-known.ts'
import { configOption, withChains, withDatabase } from '../session.ts'
import { loadConfig, loadKeys } from '../settings.ts'
import { pastTime } from '../times.ts'
import { runRecovery } from '../wiring/recovery.ts'

type Options = { config: string; since?: number; dryRun?: boolean; wait: number; json?: boolean }

function describe(chains: Chains, { escrows, fills, payouts, openIntents, problems }: Report): string[] {
  const amountOn = (chainId: number, { token, amount }: TokenAmount): string => {
    const chain = chains.get(chainId)
    const known = chain && findToken(chain, token)
    return known ? `${formatUnits(amount, known.decimals)} ${known.symbol}` : `${amount} of ${token}`
  }
  const escrowRows = escrows.map(({ chainId, escrowId, inputs, state, reason }) => ({
    chain: chainId,
    escrow: escrowId,
    holds: inputs.map((input) => amountOn(chainId, input)).join(', '),
    state,
    reason,
  }))
  const payoutRows = payouts.map((payout) => ({
    chain: payout.chainId,
    paid: amountOn(payout.chainId, payout),
    to: payout.to,
    project: payout.projectId ?? 'unknown',
  }))
  return [
    `Escrows\n${table(escrowRows)}`,
    `Fills\n${table(fills.map(({ chainId, txHash, state }) => ({ chain: chainId, transaction: txHash, state })))}`,
    `Payouts\n${table(payoutRows)}`,
    ...(openIntents.length > 0 ? [`Open intents, which the server will finish: ${openIntents.length}`] : []),
    ...problems.map(printable),
  ]
}

function nextStep({ ok, done }: { ok: boolean; done: boolean }, dryRun: boolean): string {
  if (dryRun) return 'This was a dry run: nothing was sent or recorded.'
  if (!ok) return 'Not everything was recovered. Fix what is named above, and run this again.'
  return done
    ? 'Nothing is left to recover. Run `belay audit` to check.'
    : 'Some of it has to wait. Run this again later.'
}

async function run(options: Options): Promise<void> {
  const { since: sinceMs = 0, dryRun = false, wait } = options
  const [config, keys, log] = [loadConfig(options.config), loadKeys(), createLogger('error')]
  refuseWellKnownKeys(config.chains, trustedAddresses(config, keys))
  await withDatabase((db) =>
    withChains(config, async (chains) => {
      const report = await runRecovery({ config, db, chains, keys, log }, { sinceMs, dryRun, waitMs: wait * 1000 })
      const ok = !needsOperator(report)
      const verdict = { ok, done: ok && report.escrows.every(hasEnded) && report.openIntents.length === 0 }
      printResult(
        options,
        { ...verdict, ...report },
        [...describe(chains, report), nextStep(verdict, dryRun)].join('\n\n'),
      )
      if (!ok) process.exitCode = 1
    }),
  )
}

export const recoverCommand = new Command('recover')
  .description('After a restore, find the escrows, fills and payouts that the database lacks, and collect what is owed')
  .addOption(configOption())
  .option('--since <when>', 'leave out older blocks: an age (24h, 7d) or a date', pastTime)
  .option('--dry-run', 'say what would be done, and send and record nothing')
  .option('--wait <seconds>', 'the longest wait for transactions to be final', numberWithin(0, 86_400, true), 120)
  .addOption(jsonOption())
  .action(run)
