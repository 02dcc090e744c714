import { Command } from 'commander'
import type { Chain } from '../../chain/evm/chain.ts'
import type { Config } from '../../config/schema.ts'
import { lower } from '../../domain/address.ts'
import { createLogger } from '../../runtime/log.ts'
import { checkChain } from '../doctor/chain.ts'
import { attempt, type Check } from '../doctor/check.ts'
import { checkLanes } from '../doctor/lanes.ts'
import { checkProviders } from '../doctor/provider/providers.ts'
import { estimateCalls } from '../doctor/provider/usage.ts'
import { checkRetired } from '../doctor/retired.ts'
import { checkAttesters, checkDatabase, checkKeys, checkVersions } from '../doctor/server.ts'
import { checkSettings } from '../doctor/settings.ts'
import { jsonOption, printable, printResult } from '../output.ts'
import { configOption, withDatabase } from '../session.ts'
import { loadConfig, loadKeys } from '../settings.ts'
import { closeChains, createChains, createLanes } from '../wiring/core.ts'
import type { Keys } from '../wiring/foundation.ts'

const databaseRemedy = 'Check DATABASE_URL and the release of Belay. Replace a damaged database with `belay restore`.'

async function examine(config: Config): Promise<Check[]> {
  let keys: Keys = { senders: [], attesters: [] }
  const keyChecks = await attempt('keys', 'Correct it in .env or the environment.', async () => {
    keys = loadKeys()
    return checkKeys(config, keys)
  })
  const databaseChecks = await attempt('database', databaseRemedy, checkDatabase)
  const senders = keys.senders.map(({ address }) => lower(address))
  const log = createLogger('silent')
  const chains = createChains(config, log)
  try {
    const remote = await Promise.all([
      checkAttesters(config, keys),
      ...[...chains.values()].map((chain) => checkChain({ config, chain, senders })),
    ])
    const checks = [...keyChecks, ...checkSettings(config), ...databaseChecks, ...remote.flat()]
    if (databaseChecks.some(({ status }) => status === 'fail')) return checks
    checks.push(...(await withDatabase((db) => checkVersions(config, db))))
    const answers = ({ id }: Chain): boolean =>
      checks.some(({ name, status, chainId }) => name === 'rpc' && status === 'ok' && chainId === id)
    const work = await withDatabase((db) => {
      const lanes = createLanes({ config, db, chains, keys, log })
      const laneChecks = [...chains.values()].map((chain) => checkLanes(lanes, chain, answers(chain)))
      return Promise.all([checkRetired(config, db), ...laneChecks])
    })
    return [...checks, ...work.flat()]
  } finally {
    await closeChains(chains)
  }
}

function render(config: Config, checks: Check[]): string {
  const section = (title: string, chainId?: number): string[] => [
    title,
    ...checks
      .filter((check) => check.chainId === chainId)
      .flatMap(({ status, name, detail, remedy }) => [
        `  ${(status === 'ok' ? status : status.toUpperCase()).padEnd(6)}${name.padEnd(12)}${printable(detail)}`,
        ...(remedy ? [`${' '.repeat(20)}${remedy}`] : []),
      ]),
    '',
  ]
  const count = (wanted: Check['status']): number => checks.filter(({ status }) => status === wanted).length
  return [
    ...section('Server'),
    ...config.chains.flatMap(({ id, name }) => section(`${name} (${id})`, id)),
    `Passed: ${count('ok')}. Warnings: ${count('warn')}. Failures: ${count('fail')}.`,
  ].join('\n')
}

async function doctor(options: { config: string; json?: boolean }): Promise<void> {
  const config = loadConfig(options.config)
  const checks = await examine(config)
  checks.push(...(await Promise.all(config.chains.map(checkProviders))).flat())
  checks.push(...config.chains.map((chain) => estimateCalls(config, chain)))
  const healthy = checks.every(({ status }) => status !== 'fail')
  printResult(options, { healthy, checks }, render(config, checks))
  if (!healthy) process.exitCode = 1
}

export const doctorCommand = new Command('doctor')
  .description(
    'Check keys, database, RPC providers, contracts, feeds, gas and inventory, and say how to fix each fault',
  )
  .addOption(configOption())
  .addOption(jsonOption())
  .action(doctor)
