import { parseGwei } from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { applySteps } from '../../protocol/deploy/apply.ts'
import { type DeploymentStep, hasCode } from '../../protocol/deploy/step.ts'
import type { DevChain } from '../chain.ts'
import { mintTransactions } from '../controls.ts'
import { devKeys } from '../keys.ts'
import type { Mine } from '../mining.ts'
import { assets, tokenSymbols } from '../networks.ts'
import { ampleGas, type NodeClient } from '../node.ts'
import { Batch } from './batch.ts'

const owner = privateKeyToAccount(devKeys.owner)

/** Deploys whatever is missing, by the steps of a real deployment, and stocks a new treasury. */
export async function seedBelay(node: NodeClient, chain: DevChain, steps: DeploymentStep[], mine: Mine): Promise<void> {
  if (!(await hasCode(node, chain.contracts.treasury))) await stockTreasury(node, chain, mine)
  await applySteps(steps, {
    client: node,
    batchSize: steps.length,
    async send(transactions) {
      const firstNonce = await node.getTransactionCount({ address: owner.address })
      const fields = { chainId: chain.id, gas: ampleGas, maxFeePerGas: parseGwei('100'), maxPriorityFeePerGas: 1n }
      const hashes = transactions.map(async (transaction, index) =>
        node.sendRawTransaction({
          serializedTransaction: await owner.signTransaction({ ...transaction, ...fields, nonce: firstNonce + index }),
        }),
      )
      await mine(await Promise.all(hashes))
    },
  })
}

async function stockTreasury(node: NodeClient, chain: DevChain, mine: Mine): Promise<void> {
  const batch = await Batch.open(node)
  for (const symbol of tokenSymbols) {
    const amount = assets[symbol].stock * 10n ** BigInt(chain.decimals[symbol])
    if (amount > 0n) batch.add(...mintTransactions(chain, symbol, chain.contracts.treasury, amount))
    if (symbol === 'WETH') batch.add(...mintTransactions(chain, 'ETH', chain.contracts.treasury, amount))
  }
  await batch.send(mine)
}
