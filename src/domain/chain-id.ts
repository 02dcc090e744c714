/**
 * The number of each chain outside EVM, for where only a number fits: an order's `targetChain`, and a column. They are
 * signed and stored, so they never change. They lie above 2^52, where wallets accept no EVM chain.
 */
const reservedNumbers = {
  'mvx:1': 9_000_000_000_000_001,
  'mvx:D': 9_000_000_000_000_002,
  'mvx:T': 9_000_000_000_000_003,
} as const

type ChainName = keyof typeof reservedNumbers

/** An EVM chain's number, or the CAIP-2 name of any other chain. */
export type ChainId = number | ChainName

const namesByNumber = new Map<number, ChainName>(
  (Object.keys(reservedNumbers) as ChainName[]).map((name) => [reservedNumbers[name], name]),
)

export function toChainNumber(chainId: ChainId): number {
  return typeof chainId === 'number' ? chainId : reservedNumbers[chainId]
}

export function fromChainNumber(number: number): ChainId {
  return namesByNumber.get(number) ?? number
}

/** For code that serves EVM chains only. */
export function evmChainId(chainId: ChainId): number {
  if (typeof chainId === 'number') return chainId
  throw new Error(`${chainId} is not an EVM chain.`)
}

/** Reads `8453`, `"8453"` and `"eip155:8453"`. Anything else is undefined. */
export function parseChainId(value: unknown): number | undefined {
  const digits = typeof value === 'string' ? /^(?:eip155:)?(\d{1,15})$/i.exec(value.trim())?.[1] : value
  const id = typeof digits === 'string' ? Number(digits) : digits
  return typeof id === 'number' && Number.isSafeInteger(id) && id > 0 ? id : undefined
}

export function toCaip2(chainId: ChainId): string {
  return typeof chainId === 'number' ? `eip155:${chainId}` : chainId
}
