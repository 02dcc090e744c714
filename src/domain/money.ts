/** US dollars with 18 decimals. */
export type Usd = bigint

export const oneUsd: Usd = 10n ** 18n
export const maxUint256 = 2n ** 256n - 1n
const wholeInBps = 10_000n
const usdPerMicro = 10n ** 12n

/** What one whole token is worth, and how many base units make one. */
export type Price = { usd: Usd; decimals: number }

const powersOfTen = Array.from({ length: 37 }, (_, exponent) => 10n ** BigInt(exponent))

function unitOf({ decimals }: Price): bigint {
  return powersOfTen[decimals] ?? 10n ** BigInt(decimals)
}

export function divideUp(value: bigint, by: bigint): bigint {
  return (value + by - 1n) / by
}

export function sum(values: readonly bigint[]): bigint {
  return values.reduce((total, value) => total + value, 0n)
}

export function min(a: bigint, b: bigint): bigint {
  return a < b ? a : b
}

export function max(a: bigint, b: bigint): bigint {
  return a > b ? a : b
}

/** For fees: the operator never collects less than the rate. */
export function bpsUp(amount: bigint, bps: number): bigint {
  return bps === 0 ? 0n : divideUp(amount * BigInt(bps), wholeInBps)
}

export function bpsDown(amount: bigint, bps: number): bigint {
  return (amount * BigInt(bps)) / wholeInBps
}

/** For what the solver pays out. */
export function valueUp(amount: bigint, price: Price): Usd {
  return divideUp(amount * price.usd, unitOf(price))
}

/** For what the solver takes in. */
export function valueDown(amount: bigint, price: Price): Usd {
  return (amount * price.usd) / unitOf(price)
}

/** The least amount that is worth at least `value`. */
export function amountUp(value: Usd, price: Price): bigint {
  return divideUp(value * unitOf(price), price.usd)
}

/** The largest amount that is worth at most `value`. */
export function amountDown(value: Usd, price: Price): bigint {
  return (value * unitOf(price)) / price.usd
}

/** For display only. */
export function usdToNumber(value: Usd): number {
  return Number(value) / 1e18
}

/** For limits that people type, which have at most six decimals. */
export function usdFromNumber(dollars: number): Usd {
  return usdFromMicros(Math.round(dollars * 1e6))
}

/** The database keeps dollars as whole millionths, so that it can add them exactly. */
export function usdToMicrosUp(value: Usd): number {
  return Number(divideUp(value, usdPerMicro))
}

export function usdToMicrosDown(value: Usd): number {
  return Number(value / usdPerMicro)
}

export function usdFromMicros(micros: number): Usd {
  return BigInt(micros) * usdPerMicro
}
