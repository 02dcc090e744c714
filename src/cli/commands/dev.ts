import { once } from 'node:events'
import { existsSync, mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { Command } from 'commander'
import type { DevChain } from '../../devnet/chain.ts'
import { type Devnet, startDevnet } from '../../devnet/devnet.ts'
import { realisticLimits } from '../../devnet/realistic.ts'
import { refuseForeignFiles, writeServerFiles } from '../../devnet/server-files.ts'
import { nativeToken } from '../../domain/address.ts'
import { type ContractVersion, firstVersion, newestVersion } from '../../domain/contract-version.ts'
import { type ConfigInput, configSchema } from '../../layers/config.ts'
import { createLogger } from '../../runtime/log.ts'
import { openDatabase } from '../../store/open.ts'
import { numberWithin } from '../arguments.ts'
import { shutdownRequested } from '../shutdown.ts'
import { devConsoleFeature } from '../wiring/dev-console.ts'
import { type DevProject, devServerKeys, ensureDevProject } from '../wiring/dev-project.ts'
import { startServer } from '../wiring/server.ts'

type Options = {
  contractVersion: ContractVersion
  port: number
  dataDir?: string
  blockTime?: number
  realistic?: boolean
  chainsOnly?: boolean
  json?: boolean
}

const [base, arbitrum, optimism] = [8453, 42161, 10]

function readyLine(fields: object, devnet: Devnet): string {
  const chains = devnet.chains.map(({ id, name, rpcUrl, wsUrl, providerUrl, tokens, feeds, contracts }) => ({
    id,
    name,
    rpcUrl,
    wsUrl,
    providerUrl,
    tokens,
    feeds,
    contracts,
  }))
  return JSON.stringify({ ...fields, chains, accounts: devnet.accounts })
}

function chainLine({ id, name, rpcUrl, providerUrl }: DevChain): string {
  const { delayMs, callsPerSecond } = realisticLimits
  const provider = `  The server uses ${providerUrl}: ${delayMs} ms away, ${callsPerSecond} calls a second`
  return `  ${`${name} (${id})`.padEnd(22)}${rpcUrl}${providerUrl ? provider : ''}`
}

function chainsAndAccounts(devnet: Devnet): string[] {
  return [
    '\nChains',
    ...devnet.chains.map(chainLine),
    '\nAccounts and their keys, each with 100 ETH and 100,000 USDC on every chain',
    ...devnet.accounts.map((account) => `  ${account.address}  ${account.privateKey}`),
    "\nThe default smart account of Rhinestone's SDK works here, on stand-ins for Nexus, its factory, its validator and",
    "Rhinestone's executor. Its proxy and its address are the real ones.",
  ]
}

function welcome(url: string, { apiKey, paymasterPolicyId }: DevProject, devnet: Devnet): string {
  const quote = {
    account: { address: devnet.accounts[0].address },
    destinationChainId: `eip155:${arbitrum}`,
    tokenRequests: [{ tokenAddress: nativeToken, amount: '10000000000000000' }],
    accountAccessList: { chainTokens: { [`eip155:${base}`]: ['USDC'] } },
  }
  return [
    `Belay is running at ${url}`,
    `  API key           ${apiKey}`,
    `  Paymaster policy  ${paymasterPolicyId}`,
    `  Console           ${url}/console`,
    `  API reference     ${url}/docs`,
    ...chainsAndAccounts(devnet),
    '\nGet a quote for 0.01 ETH on Arbitrum, paid in USDC on Base',
    `  curl -s ${url}/quotes -H 'x-api-key: ${apiKey}' -H 'content-type: application/json' -d '${JSON.stringify(quote)}'`,
  ].join('\n')
}

function configOf({ config }: Devnet, { port }: Options): ConfigInput {
  return { ...config, server: { ...config.server, port } }
}

async function runChains(devnet: Devnet, dataDir: string, options: Options, shutdown: Promise<void>): Promise<void> {
  for (const note of writeServerFiles(dataDir, configOf(devnet, options))) console.error(note)
  // Commands such as `belay backup` refuse to make a database. One that exists may be in use, and is left alone.
  const databasePath = join(dataDir, 'belay.db')
  if (!existsSync(databasePath)) await (await openDatabase(databasePath, { log: createLogger('error') })).close()
  const text = [
    `The chains are running. Their config and keys are in ${dataDir}`,
    ...(options.dataDir ? [] : ['That folder is removed when the chains stop. Use --data-dir to keep it.']),
    ...chainsAndAccounts(devnet),
    '\nIn that folder, in another terminal',
    '  belay projects create demo',
    '  belay keys create --project demo',
    '  belay serve',
  ]
  console.log(options.json ? readyLine({ dataDir }, devnet) : text.join('\n'))
  await shutdown
}

async function runServer(devnet: Devnet, dataDir: string, options: Options, shutdown: Promise<void>): Promise<void> {
  const config = configSchema.parse(configOf(devnet, options))
  const databaseUrl = join(dataDir, 'belay.db')
  const server = await startServer({
    config,
    databaseUrl,
    keys: devServerKeys(devnet),
    log: createLogger(config.logLevel),
    extraFeatures: (core) => [devConsoleFeature(core, devnet)],
  })
  try {
    const project = await ensureDevProject(server.core.db, devnet)
    const { apiKey, paymasterPolicyId } = project
    const { url } = server
    console.log(options.json ? readyLine({ url, apiKey, paymasterPolicyId }, devnet) : welcome(url, project, devnet))
    await shutdown
  } finally {
    await server.stop()
  }
}

/** Said before the chains are seeded, which takes seconds. */
async function refuseIfTaken(port: number): Promise<void> {
  const probe = createServer().listen(port, '127.0.0.1')
  await once(probe, 'listening').catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'EADDRINUSE'
      ? new Error(`Port ${port} on 127.0.0.1 is in use. Choose another with --port.`)
      : error
  })
  await once(probe.close(), 'close')
}

/** The three ports after `last`, by chain id. */
function portsAfter(last: number): Record<number, number> {
  return { [base]: last + 1, [arbitrum]: last + 2, [optimism]: last + 3 }
}

async function dev(options: Options): Promise<void> {
  const shutdown = shutdownRequested()
  const { port, dataDir, blockTime, realistic, chainsOnly } = options
  if (realistic && port > 65_529)
    throw new Error('With --realistic, --port can be 65529 at most: six more ports follow it.')
  if (chainsOnly && dataDir) refuseForeignFiles(dataDir)
  const log = createLogger('warn')
  const ports = port === 0 ? {} : portsAfter(port)
  const providerPorts = port === 0 || !realistic ? {} : portsAfter(port + 3)
  // The chains may be started again under a server that still runs.
  for (const wanted of [...(chainsOnly ? [] : [port]), ...Object.values(ports), ...Object.values(providerPorts)])
    await refuseIfTaken(wanted)
  const devnet = await startDevnet({
    ports,
    dataDir,
    blockTime,
    realistic,
    providerPorts,
    sdkStandIns: true,
    contracts: { version: options.contractVersion, newest: newestVersion },
    onError: (err) => log.error({ err }, 'The devnet has a fault'),
  })
  const folder = dataDir ? resolve(dataDir) : mkdtempSync(join(tmpdir(), 'belay-dev-'))
  try {
    await (chainsOnly ? runChains : runServer)(devnet, folder, options, shutdown)
  } finally {
    await devnet.stop()
    if (!dataDir) rmSync(folder, { recursive: true, force: true })
  }
}

export const devCommand = new Command('dev')
  .description('Run three local chains and a server on them')
  .option(
    '--port <number>',
    "the server's port; the chains take the next three, and 0 picks free ports",
    numberWithin(0, 65_532, true),
    3000,
  )
  .option('--data-dir <folder>', 'keep the chains and the database here from one run to the next')
  .option(
    '--block-time <seconds>',
    'mine at this interval and not at each transaction',
    numberWithin(0.01, 3600, false),
  )
  .option('--realistic', "use the real chains' block times and finality, and give the server a slow, rate-limited RPC")
  .option(
    '--contract-version <number>',
    'the version of the contracts for new routes and accounts; all are deployed',
    numberWithin(firstVersion, newestVersion, true),
    firstVersion,
  )
  .option('--chains-only', 'start no server, and write belay.jsonc and .env for `belay serve` into the data folder')
  .option('--json', 'print one line of JSON when ready')
  .action(dev)
