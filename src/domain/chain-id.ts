/** Reads `8453`, `"8453"` and `"eip155:8453"`. Anything else is undefined. */
export function parseChainId(value: unknown): number | undefined {
  const digits = typeof value === 'string' ? /^(?:eip155:)?(\d{1,15})$/i.exec(value.trim())?.[1] : value
  const id = typeof digits === 'string' ? Number(digits) : digits
  return typeof id === 'number' && Number.isSafeInteger(id) && id > 0 ? id : undefined
}

export function toCaip2(chainId: number): string {
  return `eip155:${chainId}`
}
