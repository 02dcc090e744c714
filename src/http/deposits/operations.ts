import { accountOperations } from './accounts.ts'
import { depositOperations } from './deposits.ts'
import { marketOperations } from './market.ts'
import type { Operation } from './operation.ts'
import { permitOperations } from './permits.ts'
import { setupOperations } from './setup.ts'

export const operations: Operation[] = [
  ...setupOperations,
  ...accountOperations,
  ...marketOperations,
  ...permitOperations,
  ...depositOperations,
]

const ownedAccounts = "Accounts that the user owns need another vendor's contracts. Use POST /register-managed."
const thirdParty = 'It belongs to a third-party service.'

/** The hosted service's other routes, each with the reason that it is not served. */
export const unsupportedRoutes: Record<string, string> = {
  '/register': ownedAccounts,
  '/setup-account': ownedAccounts,
  '/account/:address/session': ownedAccounts,
  '/account/:address/token-accounts': 'Only EVM chains are served.',
  '/portfolio/solana/:address': 'Only EVM chains are served.',
  '/portfolio/:address': "Use the intent API's portfolio.",
  '/positions/*': thirdParty,
  '/safe/withdraw': thirdParty,
  '/polymarket/withdraw': thirdParty,
  '/onramp/*': thirdParty,
}
