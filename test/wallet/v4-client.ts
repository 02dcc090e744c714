import { LocalAccountSigner } from '@aa-sdk/core'
import { alchemy, defineAlchemyChain } from '@account-kit/infra'
import { createSmartWalletClient } from '@account-kit/wallet-client'
import { base, type newAccount, viemChain } from '../support/chains.ts'
import type { World } from '../support/world.ts'

export function v4ClientOf(world: World, signer: ReturnType<typeof newAccount>, options = {}) {
  const rpcUrl = `${world.url}/v2`
  return createSmartWalletClient({
    transport: alchemy({ rpcUrl, jwt: world.apiKey }),
    chain: defineAlchemyChain({ chain: viemChain({ id: base, rpcUrl }), rpcBaseUrl: rpcUrl }),
    signer: LocalAccountSigner.privateKeyToAccountSigner(signer.privateKey),
    ...options,
  })
}
