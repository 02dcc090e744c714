import { Pool } from 'undici'
import { encodeFunctionData, erc20Abi, type Hex } from 'viem'
import type { DevChain } from '../src/devnet/chain.ts'
import { startDevnet } from '../src/devnet/devnet.ts'
import { sum } from '../src/domain/money.ts'
import { arbitrum, balanceOf, base, nodeOf } from '../test/support/chains.ts'
import type { World } from '../test/support/world.ts'
import { drive, openConnection, type Target } from './load.ts'
import { cpuMsOf, fundedPayers, type Payer, type ServerProcess } from './rig.ts'
import { type SignedIntent, signedIntents } from './signed-intents.ts'
import { millisecondsOf } from './stats.ts'

const inFlight = 16

/**
 * The baseline: USDC transfers signed ahead, one sender for each of 16 requests in flight, until the pool is empty. It has
 * a node of its own, as anvil stays busy for minutes after such a burst.
 */
export async function transfersPerSecond(count: number): Promise<number> {
  const devnet = await startDevnet({ chainIds: [base] })
  return timeTransfers(devnet.chain(base), count).finally(() => devnet.stop())
}

async function timeTransfers(chain: DevChain, count: number): Promise<number> {
  const payers = await fundedPayers({ chain: () => chain }, inFlight)
  const node = nodeOf(chain)
  const each = Math.ceil(count / inFlight)
  const data = encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args: [chain.contracts.treasury, 1n] })
  const fees = { gas: 70_000n, maxFeePerGas: 2n * 10n ** 9n, maxPriorityFeePerGas: 1n }
  const lanes = await Promise.all(
    payers.map(async (payer) => {
      const first = await node.getTransactionCount(payer)
      const sign = (index: number): Promise<Hex> =>
        payer.signTransaction({ ...fees, chainId: chain.id, to: chain.tokens.USDC, data, nonce: first + index })
      return Promise.all(Array.from({ length: each }, (_, index) => sign(index)))
    }),
  )
  const received = (): Promise<bigint> => balanceOf(chain, 'USDC', chain.contracts.treasury)
  const had = await received()
  const pool = new Pool(chain.rpcUrl, { connections: inFlight })
  const ms = await millisecondsOf(async () => {
    await Promise.all(
      lanes.map(async (lane) => {
        for (const raw of lane) {
          const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'eth_sendRawTransaction', params: [raw] })
          await (
            await pool.request({ method: 'POST', path: '/', headers: { 'content-type': 'application/json' }, body })
          ).body.dump()
        }
      }),
    )
    // Instant mining leaves in the pool what did not fit its last block.
    while ((await node.getTxpoolStatus()).pending > 0) await node.mine({ blocks: 1 })
  })
  await pool.close()
  // Each moves one unit. Anvil drops a few in such a burst, and they do not count.
  return Number((await received()) - had) / (ms / 1000)
}

/** Resolves once the server says COMPLETED of every intent. */
export async function allCompleted({ urls, apiKey }: Target, intents: readonly SignedIntent[]): Promise<void> {
  const connection = await openConnection(urls[0] as string, apiKey)
  for (const { id } of intents)
    for (let status = 'PENDING'; status !== 'COMPLETED'; ) {
      const reply = JSON.parse((await connection.send({ path: `/intents/${id}?wait=30&status=${status}` })).body())
      status = reply.status
      if (!['PENDING', 'FILLED', 'COMPLETED'].includes(status))
        throw new Error(`An intent did not complete: ${JSON.stringify(reply)}`)
    }
  connection.close()
}

export type Throughput = { perSecond: number; serverCpuMsEach: number; nodesCpuMsEach: number }

/** From the first submit until all are COMPLETED. The recipients' balances must then show every fill. */
export async function intentsPerSecond(
  world: World,
  server: Target & Pick<ServerProcess, 'cpuMs'>,
  payers: readonly Payer[],
  count: number,
): Promise<Throughput> {
  const intents = await signedIntents(server, payers, count)
  const received = async (): Promise<bigint> =>
    sum(await Promise.all(payers.map(({ address }) => balanceOf(world.chain(arbitrum), 'ETH', address))))
  const nodesCpuMs = (): number => cpuMsOf(world.chain(base).pid) + cpuMsOf(world.chain(arbitrum).pid)
  const [had, serverBefore, nodesBefore] = [await received(), server.cpuMs(), nodesCpuMs()]
  const ms = await millisecondsOf(async () => {
    await drive(server, (index) => intents[index]?.submit)
    await allCompleted(server, intents)
  })
  const result = {
    perSecond: count / (ms / 1000),
    serverCpuMsEach: (server.cpuMs() - serverBefore) / count,
    nodesCpuMsEach: (nodesCpuMs() - nodesBefore) / count,
  }
  if ((await received()) - had !== sum(intents.map(({ amount }) => amount)))
    throw new Error('The balances do not match the completed intents.')
  return result
}
