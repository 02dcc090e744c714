import { zeroHash } from 'viem'
import type { Chain } from '../chain/evm/chain.ts'
import { chainUnavailable } from '../chain/evm/rpc/errors.ts'
import { measureSigner } from '../chain/evm/signer-gas.ts'
import type { Config } from '../config/schema.ts'
import { evmAddress } from '../domain/address.ts'
import type { IntentRequest } from '../domain/request.ts'
import { ordinarySignerGas, refuseDearSigner, type SignerCost, signerGasOn, withMeasured } from '../domain/signer.ts'
import { withDeadline } from '../runtime/deadline.ts'
import type { Reader } from '../store/database.ts'
import { latestIntentOf } from '../store/intents.ts'
import type { AccountState } from './account-state.ts'
import type { Work } from './market.ts'

type Deps = { db: Reader; config: Config }
type Presence = { chain: Chain; account: AccountState }

async function measureMock(deps: Deps, request: IntentRequest, { chain, account }: Presence): Promise<SignerCost[]> {
  const mockOn = (chainId: number) => request.mockSignatures?.find((mock) => mock.chainId === chainId)
  const signature = (mockOn(chain.id) ?? mockOn(0))?.signature
  if (!signature) return []
  const check = {
    account: evmAddress(request.account.address),
    digest: zeroHash,
    signature,
    setupOps: account.setupOps,
  }
  const measure = async (): Promise<SignerCost[]> => [await measureSigner(chain, check)]
  // A chain that cannot say now must not fail the others' routes. Submit measures the real signature anyway.
  return withDeadline(deps.config.pricing.layerTimeoutMs, measure, () => chainUnavailable(chain.id)).catch(() => [])
}

/**
 * What is known of the payer's signer before it signs: what its latest intent's signatures took, and what the request's
 * mock signatures take. A mock can end its check early, so it never lowers the figure.
 */
export async function readSignerCosts(deps: Deps, request: IntentRequest, places: Presence[]): Promise<SignerCost[]> {
  if (request.account.type === 'eoa' || request.selfPreparing) return []
  const [latest, ...mocks] = await Promise.all([
    latestIntentOf(deps.db, request.account.address),
    ...places.map((place) => measureMock(deps, request, place)),
  ])
  for (const mock of mocks.flat()) refuseDearSigner(mock, 'account.mockSignatures')
  const known = latest?.route.signerCosts ?? []
  return withMeasured(
    known,
    mocks.flat().filter(({ chainId, gas }) => gas > signerGasOn(known, chainId).gas),
  )
}

/** A signed message that the account checks, and what the executor's second check of it adds to the executor's work. */
export function signerWork(known: readonly SignerCost[], chainId: number): { message: Work; recheck: Work } {
  const { gas, bytes } = signerGasOn(known, chainId)
  return { message: { gas: gas + 16n * BigInt(bytes), bytes }, recheck: { gas: gas - ordinarySignerGas, bytes: 0 } }
}
