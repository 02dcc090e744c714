import { closest, distance } from 'fastest-levenshtein'

/** The known name that a misspelt one most likely stands for. */
export function suggest(name: string, known: readonly string[], mostEdits = 3): string | undefined {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_\s]/g, '')
  const candidates = known.map(plain)
  if (candidates.length === 0) return undefined
  const best = closest(plain(name), candidates)
  return distance(plain(name), best) <= Math.min(mostEdits, best.length / 2)
    ? known[candidates.indexOf(best)]
    : undefined
}

export function didYouMean(name: string, known: readonly string[]): string {
  const suggestion = suggest(name, known)
  return suggestion ? ` Did you mean ${suggestion}?` : ''
}
