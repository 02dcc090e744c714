import type { Hex } from 'viem'
import type { Simulation } from '../../../chain/evm/contracts.ts'
import { viaMulticall } from '../../../chain/evm/multicall.ts'
import { describeRevert } from '../../../chain/evm/revert.ts'
import { type CodeOverrides, simulate } from '../../../chain/evm/treasury.ts'
import { evmAddress, nativeToken } from '../../../domain/address.ts'
import { BelayError } from '../../../domain/errors.ts'
import { gasOn } from '../../../domain/gas-schedule.ts'
import { newIntentId } from '../../../domain/ids.ts'
import { min } from '../../../domain/money.ts'
import { limits } from '../../../domain/request.ts'
import { versionOf } from '../../../protocol/deployments.ts'
import { failedCallIn, nftVersion, withNftHooks } from '../../../protocol/nft-hooks.ts'
import { destinationOps, termsFor } from '../../../routing/build-route.ts'
import type { QuoteContext } from '../../../routing/context.ts'
import { needsNftHooks } from '../../../routing/contract-version.ts'
import type { Work } from '../../../routing/market.ts'
import { calldataOf, times, total, work } from '../../../routing/work.ts'
import type { Supply } from './supply.ts'

const simulationSeconds = 3600
const gasBesideCalls = 2_000_000n

/** The fill without its swaps, and without what the calls themselves use. */
export function fillWork(context: QuoteContext, supplies: readonly Supply[]): Work {
  const { request, destination } = context
  const own = destination.deployment.work
  const runner = total(own.callRunner, times(supplies.length + request.sweepTokens.length, own.sweep))
  const calling = destination.runAs ? destination.executorWork : runner
  return total(
    own.fill,
    ...supplies.map(({ output }) => (output.token === nativeToken ? own.coinOutput : own.tokenOutput)),
    destination.recipientAccount.setupWork,
    request.calls.length > 0 && total(calling, calldataOf(request.calls)),
  )
}

/** Calls as the account need its signature, and are simulated at submit. */
export function simulatesCalls({ request, destination }: QuoteContext): boolean {
  return request.calls.length > 0 && !destination.runAs
}

type SimulateFill = (code?: CodeOverrides) => Promise<Simulation | undefined>

/** Tokens refuse a receiver in many ways, some with no reason. So the test is whether the call passes with the hooks. */
async function refusalOf(
  { request, destination }: QuoteContext,
  data: Hex,
  simulateFill: SimulateFill,
): Promise<BelayError> {
  const { deployment } = destination
  const { chain } = deployment
  const [index, reason] = [failedCallIn(data), describeRevert(data)]
  if (index !== undefined && deployment.version < nftVersion) {
    const hooked = await simulateFill(withNftHooks(deployment))
    if (hooked?.ok || (failedCallIn(hooked?.reason ?? '0x') ?? index) > index)
      return needsNftHooks(chain, request, index, reason)
  }
  const details = { field: 'destinationExecutions', context: { chainId: chain.id, reason } }
  return new BelayError('simulation-failed', `The fill on chain ${chain.id} would fail: ${reason}`, details)
}

/** The gas to promise the destination calls. A simulated call that would revert is refused before anything is signed. */
export async function callGasFor(context: QuoteContext, supplies: readonly Supply[]): Promise<bigint> {
  const { request, destination } = context
  if (request.calls.length === 0) return 0n
  const { chain, schedule } = destination.market
  if (destination.runAs) return request.callGasLimit || gasOn(schedule, work.unmeasuredCalls)

  const fillExpiry = Math.ceil(context.nowMs / 1000) + simulationSeconds
  const { deployment } = destination
  const tokenOut = supplies.map((supply) => supply.output)
  const delivery = {
    payer: evmAddress(request.account.address),
    nonce: BigInt(newIntentId(context.nowMs)),
    target: {
      recipient: destination.recipient,
      tokenOut,
      targetChain: BigInt(chain.id),
      fillExpiry: BigInt(fillExpiry),
    },
    minGas: 0n,
    destOps: destinationOps(context, undefined, tokenOut),
    terms: versionOf(deployment.version).orders.encodeTerms(termsFor(context, { layer: 'INVENTORY' }, fillExpiry)),
  }
  const before = [
    ...viaMulticall(destination.recipientAccount.setupOps),
    ...supplies.flatMap((supply) => supply.swap ?? []),
  ]
  const actions = [
    { calls: before, gas: gasBesideCalls },
    {
      calls: [deployment.fill(delivery)],
      gas: limits.callGas + gasBesideCalls,
      newState: fillWork(context, supplies).newState,
    },
  ]
  const simulateFill: SimulateFill = async (code) => (await simulate(chain, actions, code))[1]
  const fill = await simulateFill()
  if (!fill?.ok) throw await refusalOf(context, fill?.reason ?? '0x', simulateFill)
  // The measure includes the delivery around the calls, which serves as their headroom.
  const allowed = request.callGasLimit || min(limits.callGas, fill.gasUsed)
  if (fill.gasUsed <= allowed + gasOn(schedule, fillWork(context, supplies))) return allowed
  const message = `The fill with these calls needs about ${fill.gasUsed} gas, and the calls may use ${allowed}.`
  throw new BelayError('simulation-failed', message, { field: 'destinationGasLimit', context: { chainId: chain.id } })
}
