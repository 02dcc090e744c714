import type { Hex, RpcTransactionReceipt } from 'viem'
import { toChainLog } from '../../chain/evm/logs.ts'
import { minedReceipt } from '../../chain/evm/receipts.ts'
import type { Subject, WalletDeps } from '../deps.ts'
import { type Execution, executionIn } from '../execution.ts'
import { type BundlerCall, findByHash, isBundlerCall } from './store.ts'

type Scope = Omit<Subject, 'sender'>

/** Only what this project sent to this bundler. */
export async function findSent(deps: WalletDeps, scope: Scope, hash: Hex): Promise<BundlerCall | undefined> {
  const call = await findByHash(deps, scope, hash)
  return isBundlerCall(call) && call.state !== 'prepared' ? call : undefined
}

export type MinedOperation = BundlerCall & { execution: Execution; transaction: RpcTransactionReceipt }

/** Asks the node only once the operation is known to be mined. A reorg or a node that lags makes it unknown again. */
export async function findMined(deps: WalletDeps, scope: Scope, hash: Hex): Promise<MinedOperation | undefined> {
  const call = await findSent(deps, scope, hash)
  const seen = call?.progress.origin.receipt
  const transaction = seen && (await minedReceipt(scope.chain, seen.txHash))
  if (!call || !seen || !transaction) return undefined
  const execution = executionIn({ ...seen, logs: transaction.logs.map(toChainLog) }, call.plan)
  return execution && { ...call, execution, transaction }
}
