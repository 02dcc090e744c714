import type { Hex } from 'viem'
import { refuseUnlessSendable } from '../../chain/evm/gas/refusal.ts'
import { simulate } from '../../chain/evm/treasury.ts'
import { BelayError } from '../../domain/errors.ts'
import { callStatuses } from '../../domain/wallet.ts'
import { asSubmit } from '../../runtime/priority.ts'
import type { WalletDeps } from '../deps.ts'
import { bundleOf } from '../operation.ts'
import { secondsFromNow } from '../prepare.ts'
import { describeRejection, queueCall, sendOnce, signerOf } from '../send.ts'
import { readEoaNonce } from '../sender-view.ts'
import { checkFees, readPrices } from './fees.ts'
import {
  type BundlerRequest,
  checkGasLimits,
  checkRequest,
  hashOf,
  invalid,
  planOf,
  requesterOfOperation,
} from './operation.ts'
import { ourWallet, rejected } from './refusals.ts'
import { type BundlerCall, findByHash, isBundlerCall, storeOnce } from './store.ts'

/** A transaction skips a wrong or stale authorization in silence. */
async function checkAuthorization(request: BundlerRequest): Promise<void> {
  const { sender, authorization } = request
  if (!authorization) return
  if ((await signerOf(authorization)) !== sender)
    throw invalid('userOperation.eip7702Auth', `It must carry the signature of ${sender}.`)
  const nonce = await readEoaNonce(request)
  if (nonce !== authorization.nonce) throw invalid('userOperation.eip7702Auth.nonce', `The sender's nonce is ${nonce}.`)
}

async function accept(
  deps: WalletDeps,
  request: BundlerRequest,
  hash: Hex,
  known: BundlerCall | undefined,
): Promise<void> {
  const { chain, entryPoint, operation, authorization } = request
  // Its hold is what charges a sponsored operation to a policy.
  if (operation.paymaster === ourWallet(chain).addresses.paymaster && !(known && Date.now() <= known.expiresAt)) {
    const reason =
      'AA32 paymaster expired or not due: the sponsorship has expired, or is not for this operation and project'
    throw await rejected(deps, request, `${reason}. Ask pm_getPaymasterData again.`)
  }
  const work = { ...bundleOf(chain, operation, entryPoint), authorizations: authorization ? [authorization] : [] }
  const action = { ...work, requester: requesterOfOperation(request), repaidBy: entryPoint }
  const [prices, plan] = await Promise.all([
    readPrices(deps, request),
    planOf(request, hash),
    checkAuthorization(request),
    refuseUnlessSendable(deps, chain, action),
  ])
  checkFees(prices, request)
  const [run] = await simulate(chain, [work])
  if (!run?.ok) throw await rejected(deps, request, describeRejection(run?.reason ?? '0x'))
  const expiresAt = known?.hold ? known.expiresAt : secondsFromNow(deps.config.wallet.operationTtlSeconds) * 1000
  const stored = known ?? (await storeOnce(deps, request, { plan, expiresAt }))
  // Anyone could bundle it from when the paymaster signed, and a node that lags would not have shown that.
  const call = { ...stored, plan: { ...plan, fromBlock: stored.plan.fromBlock }, expiresAt }
  await sendOnce(deps, call, () => queueCall(deps, call, action))
}

/**
 * Takes an operation that would repay its transaction, even if its calls would revert, and gives its hash. Sending it
 * again succeeds, and does nothing.
 */
export async function sendUserOperation(deps: WalletDeps, request: BundlerRequest): Promise<Hex> {
  await checkRequest(request)
  checkGasLimits(request.operation)
  const hash = await hashOf(request)
  const known = await findByHash(deps, request, hash)
  if (known && !isBundlerCall(known))
    throw invalid('userOperation', 'The Wallet API prepared it, so send it with wallet_sendPreparedCalls.')
  if (known?.progress.status === callStatuses.notIncluded) {
    const message = `This operation was sent before and not included, so sign a new one. ${known.progress.failureReason}`
    throw new BelayError('conflict', message)
  }
  if (known && known.state !== 'prepared') return hash
  await asSubmit(() => accept(deps, request, hash, known)).catch(async (error: unknown) => {
    // A twin request that got in first has used the nonce, and that is no reason to refuse this one.
    if (((await findByHash(deps, request, hash))?.state ?? 'prepared') === 'prepared') throw error
  })
  return hash
}
