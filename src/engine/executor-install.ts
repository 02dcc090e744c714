import { encodeFunctionData, type Hex, multicall3Abi } from 'viem'
import { type Chains, requireChain } from '../chain/evm/chain.ts'
import { viaMulticall } from '../chain/evm/multicall.ts'
import { decodeRevert, describeRevert } from '../chain/evm/revert.ts'
import { simulate } from '../chain/evm/treasury.ts'
import { evmAddress, multicall3Address } from '../domain/address.ts'
import { BelayError } from '../domain/errors.ts'
import { isFinal } from '../domain/intent.ts'
import type { Call } from '../domain/order.ts'
import { type Authorization, limits } from '../domain/request.ts'
import type { ExecutorInstall, Route } from '../domain/route.ts'
import { readModules } from '../protocol/account-modules.ts'
import { signedInstallCall } from '../protocol/executor-install.ts'
import type { Reader } from '../store/database.ts'
import { latestIntentOf } from '../store/intents.ts'

export type InstallDeps = { db: Reader; chains: Chains }
type Signed = { install: ExecutorInstall; signature: Hex; field: string; authorizations: Authorization[] }

const simulationGas = 3n * limits.signerGas

export function isSentByTreasury({ terms }: Route, { spender }: ExecutorInstall): boolean {
  return spender === terms.solver
}

function strictlyViaMulticall({ to, data }: Call): Call {
  const args = [[{ target: to, allowFailure: false, callData: data }]] as const
  return {
    to: multicall3Address,
    value: 0n,
    data: encodeFunctionData({ abi: multicall3Abi, functionName: 'aggregate3', args }),
  }
}

/** The treasury cannot skip a call that fails, and an account refuses a module that it has. */
async function refuseSecondInstall(db: Reader, route: Route, { chainId }: ExecutorInstall): Promise<void> {
  const latest = await latestIntentOf(db, route.account.address)
  if (!latest || latest.id === route.id || isFinal(latest.progress.status)) return
  if (!latest.route.setupMessages?.some((message) => message.kind === 'install' && message.chainId === chainId)) return
  const message = `Intent ${latest.id} is still installing Belay's executor in the account on chain ${chainId}. Submit again once it is filled.`
  throw new BelayError('conflict', message, { field: 'account', context: { chainId } })
}

/**
 * The call for a signed install, or none if the account has got the executor since the quote. It is simulated alone,
 * because a setup call that fails is skipped and the intent would then fail for what looks like another reason.
 */
export async function checkedInstall(deps: InstallDeps, route: Route, signed: Signed): Promise<Call | undefined> {
  const { install, signature, field } = signed
  const { chainId, spender } = install
  const chain = requireChain(deps.chains, chainId)
  const account = evmAddress(route.account.address)
  const { setupOps } = route.origins.find((origin) => origin.chainId === chainId) ?? route.destination
  const authorizations = signed.authorizations.filter((entry) => [0, chainId].includes(entry.chainId))
  const call = signedInstallCall(route, install, signature)
  const sent = spender && !isSentByTreasury(route, install) ? strictlyViaMulticall(call) : call
  const [{ executors }, [result]] = await Promise.all([
    readModules(chain, account, []),
    simulate(chain, [{ calls: [...viaMulticall(setupOps), sent], gas: simulationGas, authorizations }]),
  ])
  if (!result?.ok && executors.includes(route.contractVersion)) return undefined
  if (!result?.ok) {
    const reason = result?.reason ?? '0x'
    const details = { field, context: { chainId, reason: describeRevert(reason) } }
    if (decodeRevert(reason)?.name === 'InvalidSignature') {
      const message = `The signature is not that of ${account} over the install of Belay's executor on chain ${chainId}.`
      throw new BelayError('invalid-signature', message, details)
    }
    const message = `Installing Belay's executor in the account on chain ${chainId} would fail: ${details.context.reason}`
    throw new BelayError('simulation-failed', message, details)
  }
  if (isSentByTreasury(route, install)) await refuseSecondInstall(deps.db, route, install)
  return call
}
