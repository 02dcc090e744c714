/**
 * Why a node refused a transaction, in the words of geth, Nitro, reth and bor. Nodes agree on these phrases far more
 * than on error codes. The first that matches counts.
 */
const refusals = {
  known: /already known|already imported|already exists|known transaction/i,
  'nonce-used': /nonce too low|nonce (has )?already (been )?used|oldnonce/i,
  'nonce-ahead': /nonce too high|nonce gap|gapped-nonce|in-flight transaction limit/i,
  'tip-too-low':
    /gas price below minimum|below chain minimum|gas tip cap \S+ minimum needed|priority fee .*(below|too low)/i,
  underpriced: /underpriced|fee too low|less than block base fee|fee cap|insufficient gas price/i,
  'no-funds': /insufficient funds|overdraws from account/i,
  authority: /authority already reserved/i,
  'short-of-gas': /intrinsic gas too low|floor data gas/i,
  malformed:
    /intrinsic gas too high|exceeds block('s)? gas limit|gas limit too high|exceeds the configured cap|oversized data|input data too large|l2message too long|type not supported|authorization (list|tuple)/i,
} as const

export type Refusal = keyof typeof refusals

export function refusalOf(message: string): Refusal | undefined {
  return (Object.keys(refusals) as Refusal[]).find((refusal) => refusals[refusal].test(message))
}

const busy =
  /txpool is full|pool size constraints|account limit exceeded|spammer|address already reserved|sequencer (temporarily not available|not initialized|internal error)|not accepting transactions|forwarding targets/i

/** The node has no room or no sequencer now. That says nothing of the transaction, and another node may take it. */
export function isBusy(message: string): boolean {
  return busy.test(message)
}

/** The tip that geth and bor name when they refuse one as too low. */
export function leastTipIn(message: string): bigint | undefined {
  const digits = /minimum needed:? (\d{1,30})(?![\d…])/i.exec(message)?.[1]
  return digits ? BigInt(digits) : undefined
}
