import { createHash } from 'node:crypto'
import type { Address } from 'viem'
import { z } from 'zod'
import { evmAddress } from '../../domain/address.ts'
import { usdToNumber } from '../../domain/money.ts'
import { type Order, runsAsAccount, type TokenAmount } from '../../domain/order.ts'
import { type OriginPlan, orderOf, type Route } from '../../domain/route.ts'
import { installOrder } from '../../protocol/executor-install.ts'
import {
  addressText,
  bridgeFillReply,
  callReply,
  digits,
  hex,
  layerName,
  opReply,
  showBridgeFill,
  showOp,
  unixSeconds,
} from '../intent-api/replies.ts'

const idsAndAmounts = z
  .array(z.array(digits).length(2))
  .describe("Pairs of a token's address as an integer, and an amount.")

const element = z.object({
  arbiter: addressText.describe("Permit2's spender."),
  chainId: digits,
  idsAndAmounts,
  spendTokens: idsAndAmounts,
  mandate: z.object({
    recipient: addressText,
    tokenOut: idsAndAmounts,
    destinationChainId: digits,
    fillDeadline: unixSeconds,
    minGas: digits,
    preClaimOps: opReply,
    destinationOps: opReply,
    qualifier: z.object({
      settlementContext: z.object({
        settlementLayer: layerName,
        fundingMethod: z.literal('PERMIT2'),
        using7579: z.boolean(),
        bridgeFill: bridgeFillReply,
      }),
      encodedVal: hex.describe('The settlement terms, whose hash is signed as `mandate.q`.'),
    }),
  }),
})

const accountContext = z.union([
  z.object({ accountType: z.literal('EOA') }),
  z.object({ accountType: z.literal('smartAccount'), isDeployed: z.boolean(), isERC7579: z.boolean() }),
])

const party = z.object({
  address: addressText,
  accountContext: z.record(z.string(), accountContext),
  requiredDelegations: z
    .record(z.string(), z.object({ contract: addressText }))
    .optional()
    .describe('The EIP-7702 authorizations that submit needs, by chain id.'),
})

const account = party.extend({
  accountType: z.enum(['EOA', 'GENERIC', 'ERC7579']),
  setupOps: z.array(callReply.omit({ value: true })),
})

export const intentOpReply = z.object({
  sponsor: addressText.describe('The payer.'),
  nonce: digits.describe("Permit2's nonce, which is also the intent's id."),
  expires: z.int().describe("Permit2's deadline in Unix seconds. The quote expires sooner, at `expiresAt`."),
  elements: z
    .array(element)
    .describe('Any installs of the executor, and then one for each origin. Each needs a signature.'),
  serverSignature: z.string().describe('A checksum. Submit compares the whole echo with the stored quote.'),
  signedMetadata: z.object({
    tokenPrices: z.record(z.string(), z.number()).describe('USD by symbol.'),
    gasPrices: z.record(z.string(), digits).describe('Always empty.'),
    opGasParams: z.object({}),
    account,
    recipient: party.optional(),
  }),
})

function showPairs(amounts: readonly TokenAmount[]): string[][] {
  return amounts.map(({ token, amount }) => [BigInt(token).toString(), amount.toString()])
}

function showElement(
  route: Route,
  origin: Pick<OriginPlan, 'chainId' | 'arbiter'>,
  order: Order,
): z.output<typeof element> {
  const { target, minGas, originOps, destOps, terms } = order.mandate
  const inputs = showPairs(order.inputs)
  return {
    arbiter: origin.arbiter,
    chainId: String(origin.chainId),
    idsAndAmounts: inputs,
    spendTokens: inputs,
    mandate: {
      recipient: target.recipient,
      tokenOut: showPairs(target.tokenOut),
      destinationChainId: String(target.targetChain),
      fillDeadline: Number(target.fillExpiry),
      minGas: minGas.toString(),
      preClaimOps: showOp(originOps),
      destinationOps: showOp(destOps),
      qualifier: {
        settlementContext: {
          settlementLayer: route.layer,
          fundingMethod: 'PERMIT2',
          using7579: runsAsAccount(originOps) || runsAsAccount(destOps),
          bridgeFill: showBridgeFill(route),
        },
        encodedVal: terms,
      },
    },
  }
}

/** The SDK signs every element as a Permit2 message, and reuses the last signature for the destination. */
function showElements(route: Route): z.output<typeof element>[] {
  const installs = (route.setupMessages ?? []).flatMap((message) =>
    message.kind === 'install' && message.spender
      ? showElement(route, { chainId: message.chainId, arbiter: message.spender }, installOrder(route, message))
      : [],
  )
  return [...installs, ...route.origins.map((origin) => showElement(route, origin, orderOf(route, origin)))]
}

function showDelegations(route: Route, address: Address): z.output<typeof party>['requiredDelegations'] {
  const missing = route.requiredDelegations.filter((entry) => entry.account === address)
  return missing.length > 0
    ? Object.fromEntries(missing.map(({ chainId, contract }) => [chainId, { contract }]))
    : undefined
}

const accountTypes = { eoa: 'EOA', contract: 'GENERIC', modular: 'ERC7579' } as const

function showAccount(route: Route): z.output<typeof account> {
  const { address, type, setupOps } = route.account
  const contextOn = (isDeployed: boolean): z.output<typeof accountContext> =>
    type === 'eoa' ? { accountType: 'EOA' } : { accountType: 'smartAccount', isDeployed, isERC7579: type === 'modular' }
  return {
    address,
    accountType: accountTypes[type],
    setupOps: setupOps.map(({ to, data }) => ({ to, data })),
    accountContext: Object.fromEntries(route.deployedOn.map(({ chainId, deployed }) => [chainId, contextOn(deployed)])),
    requiredDelegations: showDelegations(route, evmAddress(address)),
  }
}

/** It must depend on the stored route alone, as submit builds it again to check the echo. */
export function showIntentOp(route: Route): z.output<typeof intentOpReply> {
  const { recipient } = route.target
  const tokens = [...route.cost.inputs, ...route.cost.outputs]
  return {
    sponsor: route.account.address,
    nonce: route.id,
    expires: Number(route.deadline),
    elements: showElements(route),
    serverSignature: createHash('sha256').update(route.id).update(route.encodedTerms).digest('hex'),
    signedMetadata: {
      tokenPrices: Object.fromEntries(tokens.map(({ symbol, priceUsd }) => [symbol, usdToNumber(priceUsd)])),
      gasPrices: {},
      opGasParams: {},
      account: showAccount(route),
      recipient:
        recipient === route.account.address
          ? undefined
          : { address: recipient, accountContext: {}, requiredDelegations: showDelegations(route, recipient) },
    },
  }
}
