import { type Address, size } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { readSchedule } from '../../chain/evm/gas/schedule.ts'
import { readL1Fee, readOperatorFee } from '../../chain/evm/l1-fee.ts'
import { RpcError } from '../../chain/evm/rpc/errors.ts'
import { gasOn } from '../../domain/gas-schedule.ts'
import { sum } from '../../domain/money.ts'
import { create2Deployer } from './create2.ts'
import { estimateGas, type OwnerTransaction } from './owner.ts'
import { type DeploymentStep, hasCode } from './step.ts'

const roughCallGas = 100_000n
const roughGasPerCodeByte = 220n

/** A step that builds on one not yet taken cannot be estimated by the node, and gets a rough figure. */
async function gasOf(chain: Chain, owner: Address, transaction: OwnerTransaction): Promise<bigint> {
  const codeByte = transaction.to === create2Deployer ? size(transaction.data) : 0
  const newState = codeByte > 0 ? { codeByte, account: 1 } : { slot: 1 }
  const gas = roughCallGas + roughGasPerCodeByte * BigInt(codeByte)
  const rough = gasOn(await readSchedule(chain), { gas, newState })
  if (!(await hasCode(chain.client, transaction.to))) return rough
  return estimateGas(chain, owner, transaction).catch((error: unknown) => {
    if (error instanceof RpcError) return rough
    throw error
  })
}

/** What the steps would take from the owner at today's prices, in wei, with the coins that they send along. */
export async function estimateCost(
  chain: Chain,
  owner: Address,
  steps: readonly DeploymentStep[],
): Promise<{ gas: bigint; cost: bigint }> {
  const transactions = steps.map((step) => step.transaction)
  const estimates = await Promise.all(transactions.map((transaction) => gasOf(chain, owner, transaction)))
  const gas = sum(estimates)
  const { baseFee, priorityFee } = await chain.gasPrice()
  // Arbitrum's gas estimates include the L1 fee.
  const l1Fee = chain.config.l1Fee === 'op-stack' ? await readL1Fee(chain) : () => 0n
  const extras = sum(transactions.map(({ data, value = 0n }) => value + l1Fee(size(data))))
  const operatorFees = sum(estimates.map(await readOperatorFee(chain)))
  return { gas, cost: gas * (baseFee + priorityFee) + extras + operatorFees }
}
