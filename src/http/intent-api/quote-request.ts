import { z } from 'zod'
import type { Call } from '../../domain/order.ts'
import { type AccountSpec, type IntentRequest, limits } from '../../domain/request.ts'
import { accessList } from './access-list.ts'
import { entriesOf, listOf } from './collections.ts'
import { address, amount, bytes, chainId, chainIdOrAny, oneOf, optional, token, uint256 } from './fields.ts'
import { eitherName, quoteOptions, refuseForeignOptions, toPricing } from './options.ts'

const call = z
  .object({ to: address, value: optional(uint256), data: optional(bytes(limits.calldataBytes)) })
  .transform(({ to, value = 0n, data = '0x' }): Call => ({ to, value, data }))

const accountTypes = { EOA: 'eoa', ERC7579: 'modular', smartAccount: 'modular', GENERIC: 'contract' } as const

const accountFields = z.object({
  address,
  accountType: optional(oneOf(['EOA', 'ERC7579', 'smartAccount', 'GENERIC'])).describe(
    'The default is ERC7579 with `setupOps` or `delegations`, and EOA without.',
  ),
  setupOps: optional(listOf(call, limits.setupOps)).describe('Calls that deploy the account where it has no code.'),
  delegations: optional(entriesOf(chainIdOrAny, z.object({ contract: address }), limits.authorizations)).describe(
    'EIP-7702 delegates by chain id, where 0 is every chain.',
  ),
})

function toAccount({
  address,
  accountType,
  setupOps = [],
  delegations = [],
}: z.output<typeof accountFields>): AccountSpec {
  return {
    address,
    type: accountTypes[accountType ?? (setupOps.length + delegations.length > 0 ? 'ERC7579' : 'EOA')],
    setupOps,
    delegations: delegations.map(([chainId, { contract }]) => ({ chainId, contract })),
  }
}

const payer = accountFields.extend({
  mockSignatures: optional(entriesOf(chainIdOrAny, bytes(limits.signatureBytes), limits.authorizations)).describe(
    "Placeholder signatures by chain id, where 0 is every chain. A contract account's check is measured with them.",
  ),
})

// A null amount is refused: it is what JSON makes of NaN, and taking it as absent would spend every balance.
const tokenRequest = z.object({ tokenAddress: token, amount: amount.optional() })

/** Every version takes this body, in the older and the newer spellings alike. */
export const quoteRequest = z.object({
  account: payer,
  destinationChainId: chainId,
  tokenRequests: listOf(tokenRequest, limits.outputs).describe(
    'Exact amounts to deliver. One may omit `amount`, and gets all that the sources yield.',
  ),
  recipient: optional(accountFields).describe('The default is the account.'),
  accountAccessList: optional(accessList).describe('The balances that may pay. The default is all of them.'),
  exactInput: optional(z.object({ chainId, tokenAddress: token, amount })).describe(
    'Spends exactly this, fees included, or is refused. One of `tokenRequests` must omit its `amount`.',
  ),
  destinationExecutions: optional(listOf(call, limits.destinationCalls)).describe('Calls to run after delivery.'),
  destinationGasLimit: optional(uint256).describe('Gas for the destination calls.'),
  destinationGasUnits: optional(uint256).describe('The older name of `destinationGasLimit`.'),
  preClaimExecutions: optional(
    entriesOf(chainId, listOf(call, limits.preClaimCallsPerChain), limits.preClaimChains),
  ).describe("A smart account's calls on an origin, by chain id, run before its funds are taken."),
  options: optional(quoteOptions),
})

export function toIntentRequest(projectId: string, body: z.output<typeof quoteRequest>): IntentRequest {
  const { options, exactInput } = body
  const account = toAccount(body.account)
  if (options) refuseForeignOptions(options, account)
  return {
    projectId,
    account,
    mockSignatures: body.account.mockSignatures?.map(([chainId, signature]) => ({ chainId, signature })),
    recipient: body.recipient && toAccount(body.recipient),
    destinationChainId: body.destinationChainId,
    outputs: body.tokenRequests.map(({ tokenAddress, amount }) => ({ token: tokenAddress, amount })),
    calls: body.destinationExecutions ?? [],
    callGasLimit: eitherName('destinationGasLimit', body.destinationGasLimit, body.destinationGasUnits),
    sweepTokens: options?.executionTokensReceived ?? [],
    preClaimCalls: (body.preClaimExecutions ?? []).map(([chainId, calls]) => ({ chainId, calls })),
    sources: body.accountAccessList ?? { deny: [] },
    exactInput: exactInput && {
      chainId: exactInput.chainId,
      token: exactInput.tokenAddress,
      amount: exactInput.amount,
    },
    auxiliaryFunds: options?.auxiliaryFunds ?? [],
    feeToken: options?.feeToken,
    customDeadline: options?.customDeadline,
    paysByTransaction: options?.payByTransaction,
    ...toPricing(options),
  }
}
