import { type Address, encodeFunctionData, erc20Abi, keccak256, maxUint256, toHex } from 'viem'
import type { TokenConfig } from '../../../config/chain.ts'
import { nativeToken } from '../../../domain/address.ts'
import { capOn, prague } from '../../../domain/gas-schedule.ts'
import type { DeploymentContext, DeploymentStep } from '../../deploy/step.ts'
import { treasuryAbi } from '../../treasury.ts'

/** Some tokens keep allowances in 96 bits, and some count even the maximum down. */
const ampleAllowance = 2n ** 95n
const approvalCap = { gas: 300_000n, newState: { slot: 3 } }

type Spender = { name: string; address: Address }

function approvalStep(treasury: Address, token: TokenConfig, spender: Spender, schedule = prague): DeploymentStep {
  const description = `Approve ${spender.name} to spend the treasury's ${token.symbol}`
  const calls = (token.resetApproval ? [0n, maxUint256] : [maxUint256]).map((amount) => ({
    to: token.address,
    value: 0n,
    data: encodeFunctionData({ abi: erc20Abi, functionName: 'approve', args: [spender.address, amount] }),
  }))
  const action = { id: keccak256(toHex(description)), gas: capOn(schedule, approvalCap), once: false, calls }
  return {
    description,
    check: 'approvals',
    isDone: async (client) => {
      const allowance = await client.readContract({
        address: token.address,
        abi: erc20Abi,
        functionName: 'allowance',
        args: [treasury, spender.address],
      })
      return allowance >= ampleAllowance
    },
    transaction: {
      to: treasury,
      data: encodeFunctionData({ abi: treasuryAbi, functionName: 'run', args: [[action]] }),
    },
  }
}

/** Has the treasury give each spender an unlimited allowance of each token. */
export function approvalSteps(
  { chain, schedule }: DeploymentContext,
  treasury: Address,
  spenders: Spender[],
): DeploymentStep[] {
  return chain.tokens
    .filter((token) => token.address !== nativeToken)
    .flatMap((token) => spenders.map((spender) => approvalStep(treasury, token, spender, schedule)))
}
