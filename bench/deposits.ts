import { randomBytes } from 'node:crypto'
import { type Address, zeroHash } from 'viem'
import { saveDepositAccounts } from '../src/store/deposits/accounts.ts'
import { readCursor, scannedThrough } from '../src/store/deposits/cursors.ts'
import { reach, register, transfer } from '../test/deposits/fixtures.ts'
import { type RpcProxy, startRpcProxy } from '../test/faults/rpc-proxy.ts'
import { arbitrum, balanceOf, base, newAccount, nodeOf, usdc } from '../test/support/chains.ts'
import { until } from '../test/support/until.ts'
import { startWorld, type World } from '../test/support/world.ts'
import { median, millisecondsOf, percentile } from './stats.ts'

export type WatchFigures = {
  addresses: number
  /** Every call to the origin's node, including head polls and balance checks, which go by time. */
  callsPerBlock: number
  /** From sending the transfer until the recipient's balance shows the funds. */
  deliveryMs: { median: number; p95: number }
}

const accountsPerWrite = 1000

/** Rows with random addresses, which cost the watcher what real ones do. */
async function addAccounts(world: World, count: number): Promise<void> {
  const token = world.chain(arbitrum).tokens.USDC
  const target = { recipient: newAccount().address, chainId: arbitrum, token, rules: [], rejectUnmapped: false }
  for (let left = count; left > 0; left -= accountsPerWrite) {
    const accounts = Array.from({ length: Math.min(left, accountsPerWrite) }, () => {
      const address: Address = `0x${randomBytes(20).toString('hex')}`
      return { address, projectId: world.projectId, salt: zeroHash, target }
    })
    await saveDepositAccounts(world.core.db, accounts)
  }
}

/** Each block holds a transfer between strangers and is scanned by itself, which is the dearest way. */
async function callsPerBlock(world: World, proxy: RpcProxy, blocks: number): Promise<number> {
  const origin = world.chain(base)
  const scanAll = async (): Promise<void> => {
    const height = Number(await nodeOf(origin).getBlockNumber())
    await until(async () => scannedThrough(await readCursor(world.core.db, base)) >= height, 'the scan')
  }
  await scanAll()
  const before = proxy.count()
  for (let block = 0; block < blocks; block++) {
    await transfer(origin, 'USDC', newAccount().address, 1n)
    await scanAll()
  }
  return (proxy.count() - before) / blocks
}

async function deliveryMs(
  world: World,
  { address, recipient }: { address: Address; recipient: Address },
): Promise<number> {
  const balance = (): Promise<bigint> => balanceOf(world.chain(arbitrum), 'USDC', recipient)
  const ms = await millisecondsOf(async () => {
    await transfer(world.chain(base), 'USDC', address, usdc(10))
    await until(balance, 'the delivery')
  })
  await reach(world, address, 'completed')
  return ms
}

/** On instant mining. Each deposit goes to an account that is not deployed yet. */
export async function measureDeposits({
  sizes = [10, 100_000],
  blocks = 50,
  deposits = 10,
} = {}): Promise<WatchFigures[]> {
  let proxy!: RpcProxy
  const world = await startWorld({
    chainIds: [base, arbitrum],
    async configure(config, devnet) {
      proxy = await startRpcProxy(devnet.chain(base).rpcUrl)
      for (const chain of config.chains) if (chain.id === base) chain.rpcUrls = [proxy.url]
    },
  })
  try {
    const figures: WatchFigures[] = []
    for (const addresses of sizes) {
      await addAccounts(world, addresses - (figures.at(-1)?.addresses ?? 0) - deposits)
      const accounts = await Promise.all(Array.from({ length: deposits }, () => register(world)))
      const calls = await callsPerBlock(world, proxy, blocks)
      const times: number[] = []
      for (const account of accounts) times.push(await deliveryMs(world, account))
      figures.push({
        addresses,
        callsPerBlock: calls,
        deliveryMs: { median: median(times), p95: percentile(times, 0.95) },
      })
    }
    return figures
  } finally {
    await world.stop()
    await proxy.stop()
  }
}
