import { type Address, formatEther, type Hex, type LocalAccount } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { readSchedule } from '../../chain/evm/gas/schedule.ts'
import type { Config } from '../../config/schema.ts'
import { applySteps } from '../../protocol/deploy/apply.ts'
import { estimateCost } from '../../protocol/deploy/cost.ts'
import { currentOwner, ownerSender } from '../../protocol/deploy/owner.ts'
import { deploymentPlan } from '../../protocol/deploy/plan.ts'
import { missingPrerequisites } from '../prerequisites.ts'
import { checkOwner } from './key.ts'

export type DeployTask = {
  config: Config
  senders: Address[]
  /** Without it nothing is sent. */
  signer: LocalAccount | undefined
  say(line: string): void
}

export type ChainDeployment = {
  contracts: Record<string, Address>
  owner: Address
  ownerBalance: bigint
  /** The steps that were not done at the start. */
  steps: string[]
  estimatedGas: bigint
  estimatedCost: bigint
  transactions: Hex[]
}

export async function deployChain(
  chain: Chain,
  { config, senders, signer, say }: DeployTask,
): Promise<ChainDeployment> {
  const { client } = chain
  const missing = await missingPrerequisites(config, chain)
  if (missing.length > 0) throw new Error(`There is no contract for ${missing.join(', ')}. Correct the config.`)
  if (signer) await checkOwner(config, chain, signer)
  const send = signer && (await ownerSender(chain, signer))

  const plan = deploymentPlan({ config, chain: chain.config, senders, schedule: await readSchedule(chain) })
  const done = await Promise.all(plan.map((step) => step.isDone(client)))
  const steps = plan.filter((_, index) => !done[index])
  const owner = await currentOwner(chain, config.treasuryOwner)
  const [{ gas, cost }, ownerBalance] = await Promise.all([
    estimateCost(chain, owner, steps),
    client.getBalance({ address: owner }),
  ])
  const report: ChainDeployment = {
    contracts: Object.assign({}, ...plan.map((step) => step.creates)),
    owner,
    ownerBalance,
    steps: steps.map((step) => step.description),
    estimatedGas: gas,
    estimatedCost: cost,
    transactions: [],
  }
  if (steps.length === 0) {
    say('Everything is deployed.')
    return report
  }

  const price = `${steps.length} steps will cost about ${formatEther(cost)} of the native coin`
  const funds = `the owner ${owner} has ${formatEther(ownerBalance)}`
  if (send && ownerBalance < cost) throw new Error(`${price}, and ${funds}. Send it more.`)
  say(`${price} (${gas} gas), and ${funds}.`)
  if (!send) {
    for (const step of steps) say(step.description)
    return report
  }
  await applySteps(steps, {
    client,
    async send(transactions) {
      for (const transaction of transactions) report.transactions.push((await send(transaction)).transactionHash)
    },
    onProgress(step, progress) {
      if (progress === 'sending') say(`[${steps.indexOf(step) + 1}/${steps.length}] ${step.description}`)
    },
  })
  say(`Done. The treasury is ${chain.contracts.treasury}.`)
  return report
}
