import pg from 'pg'
import { expect, test } from 'vitest'
import { mint } from '../../src/devnet/controls.ts'
import { faucet } from '../../src/devnet/node.ts'
import { balanceOf, base, newAccount, nodeOf } from './chains.ts'
import { startDatabase } from './databases.ts'
import { borrowDevnet } from './devnets.ts'
import { hasPostgres } from './installed-postgres.ts'

const { address: holder } = newAccount()

async function borrow() {
  const devnet = await borrowDevnet({ chainIds: [base], dearGas: true })
  const chain = devnet.chain(base)
  return { devnet, chain, node: nodeOf(chain) }
}

async function stateOf({ chain, node }: Awaited<ReturnType<typeof borrow>>) {
  const { number, gasLimit, baseFeePerGas, timestamp } = await node.getBlock({ blockTag: 'pending' })
  return {
    next: { number, gasLimit, baseFeePerGas },
    isOnTime: Math.abs(Number(timestamp) - Date.now() / 1000) < 600,
    automine: await node.getAutomine(),
    pool: await node.getTxpoolStatus(),
    nonce: await node.getTransactionCount({ address: faucet }),
    held: await balanceOf(chain, 'USDC', holder),
    code: await node.getCode({ address: chain.contracts.escrow }),
  }
}

test('a chain that a test has changed comes to the next as it was', async () => {
  const first = await borrow()
  const before = await stateOf(first)
  const { chain, node } = first
  await mint(chain, 'USDC', holder, 1n)
  await node.request({ method: 'anvil_reorg', params: [8, []] })
  await mint(chain, 'USDC', holder, 2n)
  await node.setCode({ address: chain.contracts.escrow, bytecode: '0x00' })
  await node.increaseTime({ seconds: 86_400 })
  await node.mine({ blocks: 100 })
  await node.setBlockGasLimit({ gasLimit: 1_000_000n })
  await node.setIntervalMining({ interval: 3600 })
  await node.sendTransaction({ account: faucet, to: holder, value: 1n, gas: 21_000n })
  await first.devnet.stop()

  // Other files may have left idle nodes that come first.
  const borrowed = [await borrow()]
  while (borrowed.at(-1).chain.pid !== chain.pid && borrowed.length < 10) borrowed.push(await borrow())
  const again = borrowed.at(-1)
  expect(again.chain.pid).toBe(chain.pid)
  expect(await stateOf(again)).toEqual(before)
  await again.node.request({ method: 'anvil_reorg', params: [30, []] })
  expect((await stateOf(again)).code).toBe(before.code)
  await Promise.all(borrowed.map(({ devnet }) => devnet.stop()))
})

test('a node that has died is not lent again', async () => {
  const first = await borrow()
  process.kill(first.chain.pid, 'SIGKILL')
  await first.devnet.stop()
  const second = await borrow()
  expect(second.chain.pid).not.toBe(first.chain.pid)
  expect(await second.node.getChainId()).toBe(base)
  await second.devnet.stop()
})

test.runIf(hasPostgres)('a PostgreSQL server is lent with no other database, and not while halted', async () => {
  await (await startDatabase('postgres')).stop()
  const halted = await startDatabase('postgres')
  await halted.postgres.halt()
  await halted.stop()
  await (await startDatabase('postgres')).stop()
  const database = await startDatabase('postgres')
  const client = new pg.Client(database.url)
  await client.connect()
  const { rows } = await client.query("select datname from pg_database where datname like 'belay%'")
  await client.end()
  await database.stop()
  expect(rows).toEqual([{ datname: new URL(database.url).pathname.slice(1) }])
})
