/** The gas cap of a release or a refund. */
export function closeGasFor(inputs: number, attesters: number): bigint {
  return BigInt(60_000 + 100_000 * inputs + 10_000 * attesters)
}
