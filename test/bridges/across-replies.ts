import type { Address } from 'viem'

type Terms = {
  amount: bigint
  gasFee: bigint
  minDeposit: bigint
  maxDeposit: bigint
  spokePools: [Address, Address]
  fillSeconds: number
}

/** A reply in the shape of Across's /suggested-fees: a flat gas fee, 1 bp for the relayer and 2 bps for the pool. */
export function suggestedFeesReply({ amount, gasFee, minDeposit, maxDeposit, spokePools, fillSeconds }: Terms) {
  const fee = (total: bigint) => ({ pct: `${(total * 10n ** 18n) / amount}`, total: `${total}` })
  const [capital, pool] = [amount / 10_000n, (amount * 2n) / 10_000n]
  return {
    estimatedFillTimeSec: fillSeconds,
    timestamp: `${Math.floor(Date.now() / 1000) - 600}`,
    isAmountTooLow: amount < minDeposit,
    quoteBlock: '21000000',
    exclusiveRelayer: '0x0000000000000000000000000000000000000000',
    exclusivityDeadline: 0,
    spokePoolAddress: spokePools[0],
    destinationSpokePoolAddress: spokePools[1],
    totalRelayFee: fee(gasFee + capital + pool),
    relayerCapitalFee: fee(capital),
    relayerGasFee: fee(gasFee),
    lpFee: fee(pool),
    limits: limitsReply(minDeposit, maxDeposit),
  }
}

export function limitsReply(minDeposit: bigint, maxDeposit: bigint) {
  return {
    minDeposit: `${minDeposit}`,
    maxDeposit: `${maxDeposit}`,
    maxDepositInstant: `${maxDeposit / 4n}`,
    maxDepositShortDelay: `${maxDeposit}`,
    recommendedDepositInstant: `${maxDeposit / 4n}`,
  }
}

export function errorReply(code: string, status = 400) {
  return { type: 'AcrossApiError', code, status, message: `upstream words about ${code}` }
}
