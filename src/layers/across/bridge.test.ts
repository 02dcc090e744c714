import fc from 'fast-check'
import { expect, it } from 'vitest'
import { depositFor } from './quotes.ts'

it("finds an Across deposit that covers the output and Across's fee on that deposit", () => {
  const amounts = fc.oneof(fc.bigInt(10_000n, 10n ** 9n), fc.bigInt(10_000n, 10n ** 24n))
  fc.assert(
    fc.property(amounts, amounts, fc.bigInt(0n, 500n), (net, gas, bps) => {
      const feeOn = (deposit: bigint) => gas + (deposit * bps) / 10_000n
      const deposit = depositFor(net, { totalRelayFee: { total: feeOn(net) }, relayerGasFee: { total: gas } }) ?? 0n
      const surplus = deposit - feeOn(deposit) - net
      expect(surplus).toBeGreaterThanOrEqual(0n)
      expect(surplus).toBeLessThanOrEqual(3n + (2n * deposit) / net)
    }),
    { seed: 7, numRuns: 500 },
  )
})
