import { privateKeyToAddress } from 'viem/accounts'
import { firstVersion } from '../../domain/contract-version.ts'
import type { DeploymentStep } from '../../protocol/deploy/step.ts'
import { treasuryOf, versionOf } from '../../protocol/deployments.ts'
import type { Anvil } from '../anvil.ts'
import type { DevChain, Layout } from '../chain.ts'
import { feedRefreshTransaction } from '../controls.ts'
import type { SavedChain } from '../data-dir.ts'
import type { DevGas } from '../gas.ts'
import { devKeys } from '../keys.ts'
import type { Mine, Mining } from '../mining.ts'
import { decimalsOn, type Network, offsetAnswer, startingAnswer, type TokenSymbol } from '../networks.ts'
import { connect, type NodeClient } from '../node.ts'
import { Batch } from './batch.ts'
import { seedBelay } from './belay.ts'
import { placeSdkStandIns, sdkStandIns } from './sdk-stand-ins.ts'
import { seedThirdParty } from './third-party.ts'

export type ChainPlan = { network: Network; mining: Mining; realistic: boolean; gas: DevGas; withSdkStandIns: boolean }

export type SeededChain = {
  chain: DevChain
  /** Applies Belay's deployment, if any, and starts block production. */
  finish(steps: DeploymentStep[]): Promise<void>
}

/** Lets all of seeding fit in one block. */
const setUpBlockGas = 2_000_000_000n

/** Mined after set-up, so that a test's reorg of up to this depth does not undo it. */
const cushionBlocks = 32

/** EIP-2935's contract. It gains a slot with each block, and anvil hashes and copies them all for the next. */
const blockHashHistory = '0x0000f90827f1c53a10cb7a02335b175320002935'

/** Seeds a new chain with third-party contracts, or brings a saved one up to date. */
export async function seedChain(
  anvil: Anvil,
  { network, mining, realistic, gas, withSdkStandIns }: ChainPlan,
  saved: SavedChain | undefined,
): Promise<SeededChain> {
  const rpcUrl = `http://127.0.0.1:${anvil.port}`
  const node = connect(rpcUrl)
  const mine: Mine = (hashes) => mining.mine(node, hashes)
  const [genesis] = await Promise.all([
    node.getBlock({ blockNumber: 0n }),
    node.setLoggingEnabled(false),
    realistic && node.setCode({ address: blockHashHistory, bytecode: '0x' }),
    node.setBlockGasLimit({ gasLimit: setUpBlockGas }),
  ])
  const answerOf = (symbol: TokenSymbol): bigint => (realistic ? offsetAnswer(network, symbol) : startingAnswer(symbol))
  // A saved chain may have run in the other mode. A price that a user set stays.
  const revise = (symbol: TokenSymbol, answer: bigint): bigint =>
    [startingAnswer(symbol), offsetAnswer(network, symbol)].includes(answer) ? answerOf(symbol) : answer
  const layout = saved?.layout
    ? await resume(node, saved.layout, mine, revise)
    : await seedThirdParty(node, network, mine, { answerOf, l1FeePerByte: gas.l1FeePerByte })
  saved?.saveLayout(layout)
  // At every start, so that a chain which was saved without them gains them.
  if (withSdkStandIns) await placeSdkStandIns(node)

  const chain: DevChain = {
    id: network.id,
    name: network.name,
    rpcUrl,
    wsUrl: `ws://127.0.0.1:${anvil.port}`,
    pid: anvil.pid,
    ...layout,
    decimals: decimalsOn(network),
    contracts: {
      ...versionOf(firstVersion).escrowAddresses(),
      treasury: treasuryOf(privateKeyToAddress(devKeys.owner)),
      ...layout.contracts,
      ...(withSdkStandIns && sdkStandIns),
    },
  }
  return {
    chain,
    async finish(steps) {
      if (steps.length > 0) await seedBelay(node, chain, steps, mine)
      await node.setBlockGasLimit({ gasLimit: genesis.gasLimit })
      if (gas.baseFee) await node.setNextBlockBaseFeePerGas({ baseFeePerGas: gas.baseFee })
      await node.mine({ blocks: cushionBlocks })
      await mining.start(node)
    },
  }
}

async function resume(
  node: NodeClient,
  layout: Layout,
  mine: Mine,
  revise: (symbol: TokenSymbol, answer: bigint) => bigint,
): Promise<Layout> {
  // Anvil carries on from the time of the last saved block. A clock that a user moved ahead stays ahead.
  const { timestamp } = await node.getBlock()
  await node.request<{ Method: 'evm_setTime'; Parameters: [number]; ReturnType: unknown }>({
    method: 'evm_setTime',
    params: [Math.max(Number(timestamp), Math.floor(Date.now() / 1000))],
  })
  const batch = await Batch.open(node)
  batch.add(await feedRefreshTransaction(node, layout, revise))
  await batch.send(mine)
  return layout
}
