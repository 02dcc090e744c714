import type { Hex } from 'viem'
import { z } from 'zod'
import { registerAccount, requireAccount } from '../../deposits/register.ts'
import { canonicalToken } from '../../domain/address.ts'
import { toCaip2 } from '../../domain/chain-id.ts'
import { deploymentOn } from '../../protocol/deployments.ts'
import { nativeDepositGas } from '../../protocol/deposit-contracts.ts'
import { findDepositAccount } from '../../store/deposits/accounts.ts'
import { address, chainId, fromText, optional, token } from '../intent-api/fields.ts'
import { operation, sample } from './operation.ts'

const mostRules = 100

const salt = fromText('0x and up to 1024 hex digits', (text) =>
  /^0x[\da-f]{1,1024}$/i.test(text) ? (text.toLowerCase() as Hex) : undefined,
)

const symbol = fromText("a token's symbol", (text) => (/^[^\p{C}]{1,32}$/u.test(text) ? text.toUpperCase() : undefined))

const rule = z.object({
  match: z
    .object({ chain: optional(chainId), token: optional(address), symbol: optional(symbol) })
    .refine((match) => Object.values(match).some(Boolean), 'Name a chain, a token or a symbol.'),
  outputToken: token,
})

const target = z.object({
  recipient: address,
  chain: chainId,
  token,
  outputTokenRules: optional(z.array(rule).max(mostRules)),
  rejectUnmapped: optional(z.boolean()),
  postBridgeActions: z
    .unknown()
    .refine((actions) => !actions || (Array.isArray(actions) && actions.length === 0), {
      message: 'postBridgeActions are not supported: a deposit account pays only its recipient.',
    })
    .optional(),
})

export const addressWarnings = [
  {
    code: 'NATIVE_TRANSFER_GAS',
    message: `Once this address has been used on a chain, a transfer of the native coin to it needs at least ${nativeDepositGas} gas. One with a fixed limit of 21000, as some exchanges send, fails.`,
    minGasLimit: nativeDepositGas,
  },
]

const warnings = z
  .array(z.object({ code: z.string(), message: z.string(), minGasLimit: z.number().optional() }))
  .describe('What to tell whoever pays this address.')

const addresses = z.object({ evmDepositAddress: z.string(), warnings })
const addressParams = z.object({ address })

export const accountOperations = [
  operation({
    id: 'registerManagedAccount',
    method: 'post',
    path: '/register-managed',
    summary: 'Get the deposit address for a salt and a target',
    scope: 'write',
    body: z.object({ account: z.object({ salt, target }) }),
    example: {
      account: { salt: '0x01', target: { recipient: sample.user, chain: 'eip155:42161', token: sample.arbitrumUsdc } },
    },
    reply: addresses,
    async handle({ projectId, body }, deps) {
      const { recipient, chain, token, outputTokenRules = [], rejectUnmapped = false } = body.account.target
      const rules = outputTokenRules.map(({ match, outputToken }) => ({
        match: { chainId: match.chain, token: match.token && canonicalToken(match.token), symbol: match.symbol },
        outputToken,
      }))
      const wanted = { recipient, chainId: chain, token, rules, rejectUnmapped }
      const account = await registerAccount(deps, projectId, body.account.salt, wanted)
      return { evmDepositAddress: account.address, warnings: addressWarnings }
    },
  }),

  operation({
    id: 'getDepositAddresses',
    method: 'post',
    path: '/account/{address}/deposit-addresses',
    summary: "Repeat an account's deposit address",
    scope: 'read',
    params: addressParams,
    errors: [404],
    reply: addresses,
    handle: async ({ projectId, params }, deps) => ({
      evmDepositAddress: (await requireAccount(deps, projectId, params.address, 'address')).address,
      warnings: addressWarnings,
    }),
  }),

  operation({
    id: 'checkAccount',
    method: 'get',
    path: '/check/{address}',
    summary: 'Read where a deposit address leads',
    scope: 'public',
    params: addressParams,
    reply: z.object({
      isRegistered: z.boolean(),
      sources: z.array(z.object({ chain: z.string(), depositAddress: z.string() })),
      targetChain: z.string().optional(),
      targetToken: z.string().optional(),
      recipient: z.string().optional(),
      sourceChains: z.array(z.string()).optional(),
      outputTokenRules: z
        .array(
          z.object({
            match: z.object({ chain: z.string(), token: z.string(), symbol: z.string() }).partial(),
            outputToken: z.string(),
          }),
        )
        .optional(),
      rejectUnmapped: z.boolean().optional(),
      warnings: warnings.optional(),
      withdrawal: z
        .object({ factory: z.string(), treasury: z.string(), salt: z.string() })
        .optional()
        .describe('With the target, all that the recipient needs to withdraw on chain.'),
    }),
    async handle({ params }, { db, chains }) {
      const account = await findDepositAccount(db, params.address)
      const [anyChain] = chains.values()
      if (!account || !anyChain) return { isRegistered: false, sources: [] }
      const { chainId, token, recipient, rules, rejectUnmapped } = account.target
      const sourceChains = [...chains.keys()].map(toCaip2)
      return {
        isRegistered: true,
        sources: sourceChains.map((chain) => ({ chain, depositAddress: account.address })),
        targetChain: toCaip2(chainId),
        targetToken: token,
        recipient,
        sourceChains,
        outputTokenRules: rules.map(({ match: { chainId, ...match }, outputToken }) => ({
          match: { ...match, chain: chainId === undefined ? undefined : toCaip2(chainId) },
          outputToken,
        })),
        rejectUnmapped,
        warnings: addressWarnings,
        withdrawal: {
          factory: deploymentOn(anyChain, account.contractVersion).deposits.addresses.factory,
          treasury: anyChain.contracts.treasury,
          salt: account.salt,
        },
      }
    },
  }),
]
