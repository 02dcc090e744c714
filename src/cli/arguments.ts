import { InvalidArgumentError } from 'commander'
import type { Address } from 'viem'
import { didYouMean } from '../config/suggest.ts'
import { isAddressText, lower, nativeToken } from '../domain/address.ts'

export function numberWithin(least: number, most: number, wholeOnly: boolean): (text: string) => number {
  return (text) => {
    const value = text.trim() === '' ? Number.NaN : Number(text)
    if (value >= least && value <= most && (!wholeOnly || Number.isInteger(value))) return value
    throw new InvalidArgumentError(`Expected a ${wholeOnly ? 'whole ' : ''}number from ${least} to ${most}.`)
  }
}

/** Commander's own error would repeat the text, and a private key is easily pasted in place of an address. */
export function addressArgument(text: string): Address {
  const address = text.trim()
  if (!isAddressText(address)) throw new Error('Expected an address: 0x and 40 hex digits.')
  if (lower(address) === nativeToken) throw new Error('Expected an address other than zero.')
  return lower(address)
}

/** A list with commas, in any case. */
export function someOf<Choice extends string>(choices: readonly Choice[]): (text: string) => Choice[] {
  const choose = (word: string): Choice => {
    const choice = choices.find((candidate) => candidate.toLowerCase() === word.toLowerCase())
    if (!choice) throw new InvalidArgumentError(`Expected some of ${choices.join(', ')}.${didYouMean(word, choices)}`)
    return choice
  }
  return (text) => [...new Set((text.match(/[^\s,]+/g) ?? ['']).map(choose))]
}

/** A name or a label. */
export function shortText(text: string): string {
  const trimmed = text.trim().normalize()
  if (trimmed.length < 1 || trimmed.length > 100 || /\p{Cc}/u.test(trimmed))
    throw new Error('A name or a label must have 1 to 100 characters, and no control characters.')
  return trimmed
}

/** The entry that an id, a CAIP-2 id or a name stands for. */
export function chooseChain<Entry extends { id: number; name: string }>(chains: readonly Entry[], text: string): Entry {
  const plain = (name: string): string => name.toLowerCase().replace(/^\s*eip155:|[-_\s]/g, '')
  const chain = chains.find(({ id, name }) => [String(id), plain(name)].includes(plain(text)))
  if (chain) return chain
  const names = chains.map(({ name }) => name.toLowerCase().replaceAll(' ', '-'))
  throw new Error(`There is no chain ${JSON.stringify(text)} among ${names.join(', ')}.${didYouMean(text, names)}`)
}
