import { hashTypedData, size } from 'viem'
import { type Chains, requireChain } from '../chain/evm/chain.ts'
import { readCoinUsd } from '../chain/evm/gas/coin-price.ts'
import { measureSigner } from '../chain/evm/signer-gas.ts'
import { evmAddress } from '../domain/address.ts'
import type { ChainId } from '../domain/chain-id.ts'
import { coinValue } from '../domain/gas.ts'
import { actionIdOf } from '../domain/ids.ts'
import type { Funding } from '../domain/intent.ts'
import { max, usdToMicrosUp } from '../domain/money.ts'
import { runsAsAccount } from '../domain/order.ts'
import type { Signatures } from '../domain/request.ts'
import { requesterOf } from '../domain/requester.ts'
import type { OriginPlan, Route } from '../domain/route.ts'
import { refuseDearSigner, type SignerCost, signerGasOn, withMeasured } from '../domain/signer.ts'
import { permitOf } from '../protocol/orders.ts'
import type { Write } from '../store/database.ts'
import { type NewLoss, recordLoss } from '../store/gas/losses.ts'
import { authorizationsOn } from './claim-calls.ts'

/** Any action's cap has this much to spare, so an excess within it is nothing new to the operator. */
const toleratedGas = 50_000n

/** Once on each chain where the account checks a signature. */
function measureAll(chains: Chains, route: Route, signatures: Signatures): Promise<SignerCost[]> {
  const { origins, destination } = route
  const funding: Funding = { by: 'permit', signatures }
  const checks = origins.map((origin, index) => ({
    plan: origin as Pick<OriginPlan, 'chainId' | 'setupOps'>,
    origin,
    signature: signatures.origins[index] ?? '0x',
    field: 'signatures.origin',
  }))
  const last = checks.at(-1)
  if (last && runsAsAccount(route.destOps) && origins.every(({ chainId }) => chainId !== destination.chainId)) {
    const signature = signatures.destination ?? last.signature
    checks.push({ ...last, plan: destination, signature, field: 'signatures.destination' })
  }
  return Promise.all(
    checks.map(async ({ plan: { chainId, setupOps }, origin, signature, field }) => {
      const cost = await measureSigner(requireChain(chains, chainId), {
        account: evmAddress(route.account.address),
        digest: hashTypedData(permitOf(route, origin)),
        signature,
        setupOps,
        authorizations: authorizationsOn(funding, chainId),
      })
      refuseDearSigner(cost, field)
      return cost
    }),
  )
}

async function lossOf(chains: Chains, route: Route, chainId: ChainId, gas: bigint): Promise<NewLoss> {
  const chain = requireChain(chains, chainId)
  const [{ baseFee, priorityFee }, coinUsd = 0n] = await Promise.all([chain.gasPrice(), readCoinUsd(chain)])
  const wei = gas * (baseFee + priorityFee)
  // Not under the intent's own name, where it would put the blame for a later refund on the payer.
  const owner = `signer:${route.id}`
  return {
    ...requesterOf(route),
    actionId: actionIdOf(owner, String(chain.id)),
    owner,
    chainId: chain.id,
    gas: Number(gas),
    wei,
    micros: usdToMicrosUp(coinValue(wei, coinUsd)),
  }
}

/**
 * Measures the real signatures, and raises the route's caps by what they take beyond the quote. The price is signed and
 * cannot follow, so `countUnpaid` sets that gas against the budgets, and the account's next quotes charge for it.
 */
export async function withSignerGas(
  chains: Chains,
  quote: Route,
  signatures: Signatures,
): Promise<{ route: Route; countUnpaid?: Write }> {
  if (quote.account.type === 'eoa' && signatures.origins.every((signature) => size(signature) === 65))
    return { route: quote }
  const quoted = quote.signerCosts ?? []
  const measured = await measureAll(chains, quote, signatures)
  const unpaid = new Map<ChainId, bigint>()
  function raised<Plan extends { chainId: ChainId; gas: bigint }>(plan: Plan, checks: number): Plan {
    const cost = measured.find(({ chainId }) => chainId === plan.chainId)
    const excess = cost ? BigInt(checks) * max(0n, cost.gas - signerGasOn(quoted, cost.chainId).gas) : 0n
    unpaid.set(plan.chainId, (unpaid.get(plan.chainId) ?? 0n) + excess)
    return { ...plan, gas: plan.gas + (excess * 5n) / 4n }
  }
  const installsOn = (chainId: ChainId): number =>
    Number(quote.setupMessages?.some((message) => message.kind === 'install' && message.chainId === chainId) === true)
  const { origins, destination } = quote
  const fillInstalls = origins.some(({ chainId }) => chainId === destination.chainId)
    ? 0
    : installsOn(destination.chainId)
  const route: Route = {
    ...quote,
    // Permit2 checks the signature, and so does the executor if it has calls to run.
    origins: origins.map((origin) =>
      raised(origin, (origin.originOps.ops.length > 0 ? 2 : 1) + installsOn(origin.chainId)),
    ),
    destination: raised(destination, (runsAsAccount(quote.destOps) ? 1 : 0) + fillInstalls),
    signerCosts: withMeasured(quoted, measured),
  }
  const losses = await Promise.all(
    [...unpaid].filter(([, gas]) => gas > toleratedGas).map(([chainId, gas]) => lossOf(chains, route, chainId, gas)),
  )
  return {
    route,
    async countUnpaid(tx) {
      for (const loss of losses) await recordLoss(tx, loss)
    },
  }
}
