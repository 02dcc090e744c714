import type { ErrorCode } from '../domain/errors.ts'

const again = 'Prepare the calls again.'
const newQuote = 'Ask for a new quote.'
const newSession = 'Its owner must grant a new one.'

/** By the names that the account, the paymaster and Uniswap revert with, and then by ERC-4337's codes, which wrap them. */
const causes: [RegExp, ErrorCode, string][] = [
  [/\bRevokedSession\(/, 'forbidden', `The session has been revoked. ${newSession}`],
  [/\bUsesExhausted\(/, 'forbidden', `The session has no uses left. ${newSession}`],
  [
    /\b(AllowanceExceeded|Exceeded(Native)?TokenLimit)\(/,
    'forbidden',
    `This is more than the session has left to spend. ${newSession}`,
  ],
  [/\bGasLimitExceeded\(/, 'forbidden', 'The gas is more than the session has left. Name a paymaster policy.'],
  [
    /\b(CallNotPermitted|AddressNotAllowed|SelectorNotAllowed)\(/,
    'forbidden',
    'The session does not permit this call. Its owner must grant one that does.',
  ],
  [/\bValidationFunctionMissing\(/, 'forbidden', "The key may not call this function. Check the context's isGlobal."],
  [/\bUnknownSession\(/, 'forbidden', 'The chain does not know the session. Use the context that granted it.'],
  [/\bGrantNotSignedByOwner\(/, 'forbidden', "The session's grant needs the signature of the account's owner."],
  [/\bGasPaymentFailed\(/, 'insufficient-balance', 'The balance or the allowance of the gas token is too low.'],
  [/: STF$/, 'insufficient-balance', `The balance or the allowance of the swap's input is too low. ${newQuote}`],
  [/\bToo little received$/, 'conflict', `The pool's price has moved by more than the slippage. ${newQuote}`],
  [/\bTransaction too old$/, 'not-found', `The quote has expired by the chain's clock. ${newQuote}`],
  [/^AA10 /, 'conflict', `The account has been deployed since the calls were prepared. ${again}`],
  [
    /^AA21 /,
    'insufficient-balance',
    'The balance of the native coin does not cover the gas. Add to it, or name a paymaster policy.',
  ],
  [/^AA22 /, 'forbidden', `The session is not valid at the time of the chain's newest block. ${newSession}`],
  [/^AA24 /, 'invalid-signature', "The signature is not that of the account's owner or session key."],
  [/^AA25 /, 'conflict', `The operation's nonce has been used. ${again}`],
  [/^AA[23]6 /, 'simulation-failed', 'Verification needs more gas than its limit. Prepare the calls with more.'],
  [/^AA31 /, 'sponsorship-exhausted', "The paymaster's deposit is too low until it is refilled. Try again shortly."],
  [/^AA32 /, 'not-found', `The paymaster's signature has expired by the chain's clock. ${again}`],
  [/^AA34 /, 'conflict', `The key that signed for the paymaster has been replaced. ${again}`],
]

/** `reason` is a revert in words. */
export function codeOfCause(reason: string): ErrorCode | undefined {
  return causes.find(([pattern]) => pattern.test(reason))?.[1]
}

/** Puts what a known revert means, and what to do about it, before the revert itself. */
export function explain(reason: string): string {
  const [, , meaning] = causes.find(([pattern]) => pattern.test(reason)) ?? []
  return meaning ? `${meaning} (${reason})` : reason
}
