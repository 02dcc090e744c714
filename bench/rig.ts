import { execFileSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { type Address, encodeFunctionData, erc20Abi, type Hex, multicall3Abi } from 'viem'
import { mint } from '../src/devnet/controls.ts'
import { multicall3Address } from '../src/domain/address.ts'
import { quoteBody } from '../test/support/blanc.ts'
import { base, fund, newAccount, send, usdc } from '../test/support/chains.ts'
import { spawnServer } from '../test/support/process.ts'
import { startWorld, type World, type WorldOptions } from '../test/support/world.ts'
import type { LoadRequest, Target } from './load.ts'

export type Payer = ReturnType<typeof newAccount>

export type ServerProcess = { url: string; rssMb(): number; cpuMs(): number; stop(): Promise<unknown> }

/** Chains and a database, with `belay serve` as a process of its own. This process only makes the load. */
export type Rig = {
  world: World
  serve(role?: 'both' | 'api' | 'worker'): Promise<ServerProcess & Target>
  stop(): Promise<void>
}

/** Not a number where there is no /proc, or once the process has ended. */
function statField(pid: number | undefined, index: number): number {
  try {
    return Number(readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ')[index])
  } catch {
    return Number.NaN
  }
}

const [userTicks, systemTicks, residentPages] = [13, 14, 23]

export function cpuMsOf(pid: number | undefined): number {
  return (statField(pid, userTicks) + statField(pid, systemTicks)) * 10
}

const pageBytes = Number(execFileSync('getconf', ['PAGESIZE'], { encoding: 'utf8' }))

export async function startRig(options: WorldOptions = {}): Promise<Rig> {
  const world = await startWorld(options)
  await world.server.stop()
  const running: ServerProcess[] = []
  return {
    world,
    async serve(role = 'both') {
      const env = { DATABASE_URL: world.database.url, NODE_OPTIONS: process.env.NODE_OPTIONS }
      const server = await spawnServer(world.config, env, ['serve', '--role', role])
      const { pid } = server.child
      const handle = {
        url: server.url,
        rssMb: () => (statField(pid, residentPages) * pageBytes) / 2 ** 20,
        cpuMs: () => cpuMsOf(pid),
        stop: () => server.stop(),
      }
      running.push(handle)
      return { ...handle, urls: [server.url], apiKey: world.apiKey }
    },
    async stop() {
      await Promise.all(running.map((server) => server.stop()))
      await world.stop()
    },
  }
}

export async function withRig<Result>(options: WorldOptions, work: (rig: Rig) => Promise<Result>): Promise<Result> {
  const rig = await startRig(options)
  return work(rig).finally(() => rig.stop())
}

/** Accounts with USDC on Base that have approved Permit2. */
export function fundedPayers(world: Pick<World, 'chain'>, count: number): Promise<Payer[]> {
  const payers = Array.from({ length: count }, newAccount)
  return Promise.all(
    payers.map((payer) => fund(world.chain(base), payer, { ETH: 10n ** 19n, USDC: usdc(1_000_000) }).then(() => payer)),
  )
}

const fundedAtOnce = 400

/** Addresses that hold USDC on Base. They have no keys, which a quote does not need. */
export async function fundedAddresses(world: World, count: number): Promise<Address[]> {
  const chain = world.chain(base)
  const addresses = Array.from({ length: count }, () => `0x${randomBytes(20).toString('hex')}` as const)
  const sender = newAccount()
  await mint(chain, 'ETH', sender.address, 10n ** 20n)
  await mint(chain, 'USDC', multicall3Address, usdc(100) * BigInt(count))
  for (let start = 0; start < count; start += fundedAtOnce) {
    const calls = addresses.slice(start, start + fundedAtOnce).map((address) => ({
      target: chain.tokens.USDC,
      allowFailure: false,
      callData: encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args: [address, usdc(100)] }),
    }))
    await send(chain, sender, {
      to: multicall3Address,
      data: encodeFunctionData({ abi: multicall3Abi, functionName: 'aggregate3', args: [calls] }),
      gas: 20_000_000n,
    })
  }
  return addresses
}

const template = JSON.stringify(
  quoteBody(
    { address: '@payer' as Hex },
    { tokenRequests: [{ tokenAddress: `0x${'0'.repeat(40)}`, amount: '@amount' }] },
  ),
)

/** ETH on Arbitrum for USDC on Base, in an amount of its own for each index. */
export function quoteRequest(payer: Address, index: number): LoadRequest {
  return {
    path: '/quotes',
    body: template.replace('@payer', payer).replace('@amount', String(10 ** 15 + index * 1001)),
  }
}
