import { type Hex, hashMessage, numberToHex } from 'viem'
import { z } from 'zod'
import { evmChainId } from '../../domain/chain-id.ts'
import { BelayError } from '../../domain/errors.ts'
import type { WalletAccount } from '../../domain/wallet.ts'
import { findAccount, listAccounts } from '../../store/wallet/accounts.ts'
import { creationOf, readAccount, requestAccount, walletOf } from '../../wallet/accounts.ts'
import { accountSignature, wrappedMessage } from '../../wallet/signing.ts'
import { parseInput } from '../body.ts'
import { capabilities } from './capabilities.ts'
import { address, bytes, chainId, flag, optional, quantity, signature, smallNumber, uuid } from './fields.ts'
import { type Invocation, type Method, method } from './method.ts'
import { typedDataRequest } from './prepared.ts'
import { hashClientTypedData } from './typed-data.ts'

const owner = address.refine((value) => BigInt(value) !== 0n, 'the zero address cannot own an account')

const accountParams = z.object({
  signerAddress: optional(owner),
  accountAddress: optional(address),
  id: optional(uuid.pipe(z.uuidv4('expected a version 4 UUID'))),
  creationHint: optional(
    z.object({
      accountType: optional(z.enum(['7702', 'sma-b'], 'The account types here are 7702 and sma-b.')),
      createAdditional: optional(flag),
      salt: optional(quantity().transform((value) => numberToHex(value, { size: 32 }))),
    }),
  ),
  includeCounterfactualInfo: optional(flag),
})

async function accountFor(
  input: z.output<typeof accountParams>,
  { deps, projectId }: Invocation,
): Promise<WalletAccount> {
  const { signerAddress: signer, accountAddress, id, creationHint: hint } = input
  if (accountAddress) {
    const known = await findAccount(deps.db, projectId, accountAddress)
    if (known) return known
    throw new BelayError('not-found', `This project has no account ${accountAddress}.`, { field: 'accountAddress' })
  }
  if (!signer) throw new BelayError('invalid-request', 'Give signerAddress or accountAddress.')
  const delegated = hint?.accountType === '7702'
  return requestAccount(deps, projectId, {
    signer,
    id,
    delegated,
    salt: hint?.salt,
    additional: hint?.createAdditional,
  })
}

const cursor = z
  .string()
  .transform((text) => Buffer.from(text, 'base64url').toString())
  .pipe(z.string().regex(/^\d{1,15}$/, 'expected the `after` of an earlier page'))
  .transform(Number)

const listParams = z.object({ signerAddress: address, limit: optional(smallNumber(100, 1)), after: optional(cursor) })

const signing = z.object({
  from: address,
  chainId,
  capabilities: capabilities.refine(({ session }) => !session, 'A session key cannot sign messages for the account.'),
})

const signatureRequest = z.discriminatedUnion('type', [
  z.object({ type: z.literal('personal_sign'), data: z.union([z.string(), z.object({ raw: bytes })]) }),
  z.object({ type: z.literal('eth_signTypedData_v4'), data: z.record(z.string(), z.unknown()) }),
])

function hashOf(request: z.output<typeof signatureRequest>): Hex {
  return request.type === 'personal_sign' ? hashMessage(request.data) : hashClientTypedData(request.data)
}

const supported = {
  atomic: { status: 'supported' },
  paymasterService: { supported: true },
  eip7702Auth: { supported: true },
}

export const accountMethods: Record<string, Method> = {
  wallet_requestAccount: method('write', accountParams, async (input, invocation) => {
    const { deps } = invocation
    const account = await accountFor(input, invocation)
    const head = { accountAddress: account.address, id: account.id }
    const creation = creationOf(deps, account)
    if (!creation) return { ...head, delegation: walletOf(deps, account.contractVersion).addresses.account }
    const { factory: factoryAddress, factoryData } = creation
    const counterfactualInfo = { factoryType: 'unknown', factoryAddress, factoryData }
    return input.includeCounterfactualInfo ? { ...head, counterfactualInfo } : head
  }),

  wallet_listAccounts: method(
    'read',
    listParams,
    async ({ signerAddress, limit = 100, after }, { deps, projectId }) => {
      const page = await listAccounts(deps.db, { projectId, signer: signerAddress }, { limit, cursor: after })
      const next = page.nextCursor === undefined ? null : Buffer.from(String(page.nextCursor)).toString('base64url')
      return {
        accounts: page.accounts.map(({ address: accountAddress, id }) => ({ accountAddress, id })),
        meta: { totalCount: page.total, after: next },
      }
    },
  ),

  wallet_getCapabilities: method('read', optional(address), async (_address, { deps, params }) => {
    const asked = parseInput(optional(z.array(chainId)), params[1])
    const served = [...deps.chains.keys()].map(evmChainId).filter((id) => !asked || asked.includes(id))
    return Object.fromEntries(served.map((id) => [numberToHex(id), supported]))
  }),

  wallet_prepareSign: method('read', signing.extend({ signatureRequest }), async (input, { deps, subject }) => {
    const hash = hashOf(input.signatureRequest)
    const wrapped = wrappedMessage(await readAccount(deps, subject(input.chainId, input.from)), input.from, hash)
    const request = wrapped ? typedDataRequest(wrapped) : input.signatureRequest
    return { chainId: numberToHex(input.chainId), signatureRequest: request }
  }),

  wallet_formatSign: method('read', signing.extend({ signature }), async (input, { deps, subject }) => ({
    signature: accountSignature(await readAccount(deps, subject(input.chainId, input.from)), input.signature),
  })),
}
