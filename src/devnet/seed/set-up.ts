import { privateKeyToAddress } from 'viem/accounts'
import { coreAddresses } from '../../chain/deployment/core.ts'
import type { DeploymentStep } from '../../chain/deployment/step.ts'
import type { Anvil } from '../anvil.ts'
import type { DevChain, Layout } from '../chain.ts'
import { feedRefreshTransaction } from '../controls.ts'
import type { SavedChain } from '../data-dir.ts'
import { devKeys } from '../keys.ts'
import type { Mine, Mining } from '../mining.ts'
import { decimalsOn, type Network } from '../networks.ts'
import { connect, type NodeClient } from '../node.ts'
import { Batch } from './batch.ts'
import { seedBelay } from './belay.ts'
import { seedThirdParty } from './third-party.ts'

export type SeededChain = {
  chain: DevChain
  /** Applies Belay's deployment, if any, and starts block production. */
  finish(steps: DeploymentStep[]): Promise<void>
}

/** Lets all of seeding fit in one block. */
const setUpBlockGas = 2_000_000_000n

/** Mined after set-up, so that a test's reorg of up to this depth does not undo it. */
const cushionBlocks = 32

/** Seeds a new chain with third-party contracts, or brings a saved one up to date. */
export async function seedChain(
  anvil: Anvil,
  network: Network,
  mining: Mining,
  saved: SavedChain | undefined,
): Promise<SeededChain> {
  const rpcUrl = `http://127.0.0.1:${anvil.port}`
  const node = connect(rpcUrl)
  const mine: Mine = (hashes) => mining.mine(node, hashes)
  const [genesis] = await Promise.all([
    node.getBlock({ blockNumber: 0n }),
    node.setLoggingEnabled(false),
    node.setBlockGasLimit({ gasLimit: setUpBlockGas }),
  ])
  const layout = saved?.layout ? await resume(node, saved.layout, mine) : await seedThirdParty(node, network, mine)
  saved?.saveLayout(layout)

  const chain: DevChain = {
    id: network.id,
    name: network.name,
    rpcUrl,
    wsUrl: `ws://127.0.0.1:${anvil.port}`,
    pid: anvil.pid,
    ...layout,
    decimals: decimalsOn(network),
    contracts: { ...coreAddresses(privateKeyToAddress(devKeys.owner)), ...layout.contracts },
  }
  return {
    chain,
    async finish(steps) {
      if (steps.length > 0) await seedBelay(node, chain, steps, mine)
      await node.setBlockGasLimit({ gasLimit: genesis.gasLimit })
      await node.mine({ blocks: cushionBlocks })
      await mining.start(node)
    },
  }
}

async function resume(node: NodeClient, layout: Layout, mine: Mine): Promise<Layout> {
  // Anvil carries on from the time of the last saved block. A clock that a user moved ahead stays ahead.
  const { timestamp } = await node.getBlock()
  await node.request<{ Method: 'evm_setTime'; Parameters: [number]; ReturnType: unknown }>({
    method: 'evm_setTime',
    params: [Math.max(Number(timestamp), Math.floor(Date.now() / 1000))],
  })
  const batch = await Batch.open(node)
  batch.add(await feedRefreshTransaction(node, layout))
  await batch.send(mine)
  return layout
}
