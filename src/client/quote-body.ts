import type { Address } from 'viem'
import { canonicalToken, lower, nativeToken } from '../domain/address.ts'
import { toCaip2 } from '../domain/chain-id.ts'
import type { IntentParameters } from './types.ts'

/** The body of `POST /quotes`. */
export function quoteBody(payer: Address, intent: IntentParameters): unknown {
  const { destinationChainId, outputs, calls = [], recipient = payer } = intent
  const chainTokenAmounts: Record<string, Record<string, bigint>> = {}
  for (const { chainId, token, amount, wrap } of intent.maxSpend) {
    if (canonicalToken(token) === nativeToken)
      throw new TypeError('To pay in the native coin, put its wrapped token in maxSpend and set `wrap`.')
    chainTokenAmounts[toCaip2(chainId)] = {
      ...chainTokenAmounts[toCaip2(chainId)],
      [wrap ? nativeToken : token]: amount,
    }
  }
  // The server would count such a balance toward the output, and deliver less than was asked.
  const countsAsDelivered =
    lower(recipient) === lower(payer) && calls.length === 0 ? outputs.map(({ token }) => token) : []
  const exact = intent.maxSpend.find((spend) => spend.exact)
  return {
    account: { address: payer, accountType: intent.accountType ?? 'EOA', setupOps: intent.setupOps },
    recipient: intent.recipient && { address: intent.recipient },
    destinationChainId: toCaip2(destinationChainId),
    tokenRequests: outputs.map((output) => ({
      tokenAddress: output.token,
      amount: 'amount' in output ? output.amount : undefined,
    })),
    exactInput: exact && {
      chainId: toCaip2(exact.chainId),
      tokenAddress: exact.wrap ? nativeToken : exact.token,
      amount: exact.amount,
    },
    destinationExecutions: calls.map(({ to, value = 0n, data = '0x' }) => ({ to, value, data })),
    destinationGasLimit: intent.callGasLimit,
    accountAccessList: {
      chainTokenAmounts,
      exclude: { chainTokens: { [toCaip2(destinationChainId)]: countsAsDelivered } },
    },
    options: {
      ...intent.options,
      tokenPermits: intent.options?.tokenPermits ?? 'never',
      executionTokensReceived: intent.sweepTokens,
    },
  }
}
