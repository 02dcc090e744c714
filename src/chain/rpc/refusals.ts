/** Why a node refused a transaction. Nodes agree on these phrases far more than on error codes. */
const refusals = {
  known: /already known|already imported|already exists|known transaction/i,
  'nonce-used': /nonce too low|nonce (has )?already (been )?used|oldnonce/i,
  'nonce-ahead': /nonce too high|nonce gap/i,
  underpriced: /underpriced|fee too low|less than block base fee|fee cap/i,
  'no-funds': /insufficient funds/i,
  malformed:
    /intrinsic gas too|exceeds block gas limit|gas limit too high|oversized data|floor data gas|type not supported/i,
} as const

export type Refusal = keyof typeof refusals

export function refusalOf(message: string): Refusal | undefined {
  return (Object.keys(refusals) as Refusal[]).find((refusal) => refusals[refusal].test(message))
}
