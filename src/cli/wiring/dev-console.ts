import type { Devnet } from '../../devnet/devnet.ts'
import { mountPlayground } from '../../http/admin/page.ts'
import { devApiKey } from './dev-project.ts'
import type { Feature } from './feature.ts'
import type { Core } from './foundation.ts'

/** The console's swap form. It serves the devnet's public keys to anyone, and must come before `consoleFeature`. */
export function devConsoleFeature({ config }: Core, devnet: Pick<Devnet, 'accounts' | 'chain'>): Feature {
  const chains = config.chains.map(({ id, name, wrappedNative, tokens }) => ({
    id,
    name,
    rpcUrl: devnet.chain(id).rpcUrl,
    wrappedNative,
    tokens: tokens.map(({ symbol, address, decimals }) => ({ symbol, address, decimals })),
  }))
  return { api: (app) => mountPlayground(app, { apiKey: devApiKey, accounts: devnet.accounts, chains }) }
}
