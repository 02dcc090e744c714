import { type Address, encodeFunctionData, erc20Abi, type Hex, zeroAddress } from 'viem'
import { simulate } from '../../chain/evm/treasury.ts'
import { nativeToken } from '../../domain/address.ts'
import { firstVersion } from '../../domain/contract-version.ts'
import { BelayError } from '../../domain/errors.ts'
import { type Order, runBy } from '../../domain/order.ts'
import { limits } from '../../domain/request.ts'
import { versionOf } from '../../protocol/deployments.ts'
import { arbitersFor, type BridgeRequest } from '../bridge/bridge.ts'
import { asErc20 } from '../bridge/units.ts'
import { acrossHandlerAbi } from './abi.ts'
import type { DepositTerms } from './terms.ts'

/** A SpokePool unwraps for an EOA and never for a contract. Where that is not what was asked for, the handler pays. */
export async function needsHandler({
  destination,
  output,
  recipient,
  toContract,
  calls,
}: BridgeRequest): Promise<boolean> {
  if (calls.length > 0) return true
  if (asErc20(destination, output).address !== destination.config.wrappedNative) return false
  const code = await destination.rpc.request('eth_getCode', [recipient, 'latest'])
  const isContract = code !== '0x' && !code.startsWith('0xef0100')
  return output.address === nativeToken ? isContract || toContract : !isContract
}

export function acrossLayerData(
  request: BridgeRequest,
  route: { handler: Address | undefined; solverFee: bigint } & Omit<DepositTerms, 'fillDeadline'>,
): Hex {
  const { origin, destination } = request
  return arbitersFor(request).acrossData({
    ...route,
    spokePool: origin.config.bridges.across?.spokePool ?? zeroAddress,
    handler: route.handler ?? zeroAddress,
    wrappedNative: destination.config.wrappedNative,
  })
}

/** Asks the arbiter, so that what is priced and checked is the very message that it will send. */
export function messageFor(request: BridgeRequest, handler: Address, amount: bigint): Promise<Hex> {
  const { origin, destination, recipient, output, calls, sweepTokens, contractVersion = firstVersion } = request
  const terms = versionOf(contractVersion).orders.encodeTerms({
    solver: origin.contracts.treasury,
    layer: 'ACROSS',
    refundAfter: 0,
    threshold: 0,
    attesters: [],
    sweepTokens,
    layerData: acrossLayerData(request, {
      handler,
      solverFee: 0n,
      quoteTimestamp: 0,
      exclusiveRelayer: zeroAddress,
      exclusivityParameter: 0,
    }),
  })
  const tokenOut = [{ token: output.address, amount }]
  const order: Order = {
    payer: zeroAddress,
    nonce: 0n,
    deadline: 0n,
    inputs: [],
    mandate: {
      target: { recipient, tokenOut, targetChain: BigInt(destination.id), fillExpiry: 0n },
      minGas: 0n,
      originOps: { vt: runBy.account, ops: [] },
      destOps: { vt: runBy.runner, ops: calls },
      terms,
    },
  }
  return arbitersFor(request).acrossMessage(order)
}

const gasBesideCalls = 500_000n

/**
 * Runs the message in the handler, in a simulation that borrows the output from the treasury. Without that stock,
 * Across's own simulation is the only check.
 */
export async function simulateHandler(
  request: BridgeRequest,
  handler: Address,
  amount: bigint,
  message: Hex,
): Promise<void> {
  const { destination, output, calls } = request
  const token = asErc20(destination, output).address
  const lend = encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args: [handler, amount] })
  const args = [token, amount, zeroAddress, message] as const
  const handle = encodeFunctionData({ abi: acrossHandlerAbi, functionName: 'handleV3AcrossMessage', args })
  const [lent, handled] = await simulate(destination, [
    { calls: [{ to: token, value: 0n, data: lend }], gas: gasBesideCalls, newState: { slot: 1 } },
    { calls: [{ to: handler, value: 0n, data: handle }], gas: limits.callGas + gasBesideCalls },
  ])
  if (!lent?.ok || handled?.ok) return
  throw new BelayError('simulation-failed', `The fill on chain ${destination.id} would fail in Across's handler.`, {
    field: calls.length > 0 ? 'destinationExecutions' : 'recipient',
    context: { chainId: destination.id },
  })
}
