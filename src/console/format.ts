// One locale, so that a point is a decimal point to everyone who reads over an operator's shoulder.
const locale = 'en-US'

function formatter(options: Intl.NumberFormatOptions): (value: number) => string {
  return new Intl.NumberFormat(locale, options).format
}

const currency = { style: 'currency', currency: 'USD' } as const
const inCents = formatter(currency)
const belowACent = formatter({ ...currency, maximumSignificantDigits: 2 })
const largeAmount = formatter({ maximumFractionDigits: 4 })
const smallAmount = formatter({ maximumSignificantDigits: 5 })

export const count = formatter({})
export const compactDollars = formatter({ ...currency, notation: 'compact', maximumSignificantDigits: 3 })

export function dollars(value: number): string {
  return value !== 0 && Math.abs(value) < 0.01 ? belowACent(value) : inCents(value)
}

export function tokens(exact: string): string {
  const value = Number(exact)
  return Math.abs(value) < 1 ? smallAmount(value) : largeAmount(value)
}

export function duration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`
  if (ms < 120_000) return `${Number((ms / 1000).toFixed(1))} s`
  return ms < 7_200_000 ? `${Math.round(ms / 60_000)} min` : `${Number((ms / 3_600_000).toFixed(1))} h`
}

const day = { month: 'short', day: 'numeric' } as const
const clock = { hour: '2-digit', minute: '2-digit', hourCycle: 'h23' } as const

export const toTheSecond = new Intl.DateTimeFormat(locale, { ...day, ...clock, second: '2-digit' }).format
export const toTheMinute = new Intl.DateTimeFormat(locale, { ...day, ...clock }).format

export function shorten(text: string): string {
  return text.length > 14 ? `${text.slice(0, 6)}…${text.slice(-6)}` : text
}

/** `SAME_CHAIN` and `in-flight` become "Same chain" and "In flight". */
export function words(code: string): string {
  const spaced = code.toLowerCase().replace(/[_-]/g, ' ')
  return spaced.charAt(0).toUpperCase() + spaced.slice(1)
}
