import { nativeToken } from '../../../domain/address.ts'
import { amountUp, min, oneUsd, sum } from '../../../domain/money.ts'
import type { TokenAmount } from '../../../domain/order.ts'
import type { Origin, QuoteContext, Source } from '../../../routing/context.ts'
import type { Input } from '../../../routing/layer.ts'
import type { Work } from '../../../routing/market.ts'
import { preparationWork } from '../../../routing/preparation.ts'
import { total } from '../../../routing/work.ts'

/**
 * An output that the payer already holds on the destination. The treasury takes it and hands it on in one transaction,
 * so it costs only gas. It stays among the order's outputs, as clients check those against their request.
 */
export type Held = { output: TokenAmount; source: Source }

function heldIn(held: readonly Held[], { token }: Source): bigint {
  return sum(held.map(({ output, source }) => (source.token === token ? output.amount : 0n)))
}

/** None beside a max-out, which takes every balance whole. */
export function heldOutputs({ outputs, destination }: QuoteContext, home: Origin): Held[] {
  const held: Held[] = []
  for (const { token, amount } of outputs) {
    if (amount === undefined) return []
    const isCoin = token.address === nativeToken
    const paidIn = isCoin ? home.market.chain.config.wrappedNative : token.address
    const source = home.sources.find((one) => one.token.address === paidIn)
    const canAdvance = !isCoin || destination.inventory.free(nativeToken) >= amount
    if (source && canAdvance && source.available - heldIn(held, source) >= amount)
      held.push({ output: { token: token.address, amount }, source })
  }
  return held
}

/** Permit2 moves the coin as its wrapped token, so the treasury advances it and unwraps what it gets. */
export function heldCoin(held: readonly Held[]): TokenAmount | undefined {
  return held.find(({ output }) => output.token === nativeToken)?.output
}

/** What is left of the sources to pay for everything else. */
export function sourcesBeside(held: readonly Held[], sources: readonly Source[]): Source[] {
  return sources
    .map((source) => ({ ...source, available: source.available - heldIn(held, source) }))
    .filter(({ available }) => available > 0n)
}

/** One input for each token: what is held of it, and what `others` take of it too. */
export function inputsWith(held: readonly Held[], others: readonly Input[]): Input[] {
  const merged = [...new Set(held.map(({ source }) => source))].map((source) => ({
    source,
    amount: heldIn(held, source) + (others.find((input) => input.source.token === source.token)?.amount ?? 0n),
  }))
  return [...merged, ...others.filter(({ source }) => !isHeld(held, source))]
}

export function isHeld(held: readonly Held[], source: Source): boolean {
  return heldIn(held, source) > 0n
}

/** Preparing and pulling those inputs. Fees may add to each, so it is reckoned for a tenth and $100 more. */
export function pullWork(context: QuoteContext, held: readonly Held[]): Work {
  const parts = inputsWith(held, []).map(({ source, amount }) => {
    const { market, deployment } = source.origin
    const likely = amount + amount / 10n + amountUp(100n * oneUsd, market.price(source.token.address))
    const preparing = preparationWork(context, { source, amount: min(likely, source.available) })
    return total(deployment.work.inputPulled, preparing.solver)
  })
  return total(...parts)
}
