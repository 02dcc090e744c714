import type { Difference } from './difference.ts'

const [alps, blanc] = [['alps.json'], ['blanc.json']]
const ownLayer = {
  kind: 'value',
  ours: 'INVENTORY',
  standIn: 'ACROSS',
  reason: "A fill from the operator's inventory is named INVENTORY, and never after a bridge that it does not use.",
} as const
const filled = {
  kind: 'value',
  ours: 'FILLED',
  standIn: 'PENDING',
  reason: 'FILLED, which the specs once had and clients still know, says that the funds have arrived.',
} as const
const unprocessable = {
  kind: 'status',
  status: 422,
  checkAs: 400,
  reason: 'A well-formed request that cannot be served is a 422.',
} as const
const unauthenticated = {
  kind: 'status',
  status: 401,
  checkAs: 403,
  reason: 'A missing or unknown key is a 401.',
} as const

/** Every way in which Belay knowingly departs from the vendor's specs. The check fails if one stops occurring. */
export const differences: Difference[] = [
  {
    ...ownLayer,
    specs: alps,
    operations: ['POST /intents/route'],
    path: 'intentOp.elements.*.mandate.qualifier.settlementContext.settlementLayer',
  },
  { ...ownLayer, specs: alps, operations: ['GET /intent-operation/{id}'], path: 'details.settlementLayer' },
  {
    ...ownLayer,
    specs: blanc,
    operations: ['POST /quotes', 'POST /quotes/estimate'],
    path: 'routes.*.settlementLayer',
  },
  { ...ownLayer, specs: blanc, operations: ['GET /intents/{id}'], path: 'details.settlementLayer' },
  { ...filled, specs: alps, operations: ['GET /intent-operation/{id}'], path: 'status' },
  { ...filled, specs: alps, operations: ['GET /intent-operations'], path: 'data.*.status' },
  { ...filled, specs: blanc, operations: ['GET /intents/{id}'], path: 'status' },
  { ...filled, specs: blanc, operations: ['GET /intents'], path: 'data.*.status' },
  { ...unprocessable, specs: alps, operations: ['POST /intents/route', 'POST /intent-operations'] },
  { ...unprocessable, specs: blanc, operations: ['POST /quotes', 'POST /intents'] },
  { ...unauthenticated, specs: alps, operations: ['GET /intent-operation/{id}'] },
  { ...unauthenticated, specs: blanc, operations: ['GET /intents/{id}'] },
  {
    kind: 'value',
    specs: [...alps, ...blanc],
    operations: ['GET /app-fees/withdrawal-targets'],
    path: 'targets.*.tokens.*.symbol',
    ours: 'DAI',
    standIn: 'USDC',
    reason: 'App fees are paid in any dollar token that the treasury stocks.',
  },
  {
    kind: 'never-fails',
    specs: alps,
    operations: ['GET /chains'],
    reason: "It takes no key and no input, and an unknown version is refused in the newest version's envelope.",
  },
  {
    kind: 'not-served',
    specs: ['deposit-service.json'],
    operations: [
      'POST /register',
      'POST /setup-account',
      'POST /account/{address}/session',
      'POST /account/{address}/token-accounts',
      'GET /portfolio/{address}',
      'GET /portfolio/solana/{address}',
      'GET /positions/{address}',
      'POST /positions/{address}/unwind',
      'POST /safe/withdraw',
      'POST /polymarket/withdraw',
      'POST /onramp/swapped/widget-url',
      'POST /onramp/swapped/connect-url',
      'GET /onramp/swapped/payment-methods',
      'GET /onramp/swapped/status/{smartAccount}',
      'GET /onramp/swapped/connect-exchanges',
    ],
    reason: "These need the vendor's own contracts or a third party, and answer that they are not supported.",
  },
  {
    kind: 'status',
    status: 401,
    checkAs: 400,
    specs: ['deposit-service.json'],
    operations: [
      'POST /register-managed',
      'POST /account/{address}/deposit-addresses',
      'GET /deposits/{id}/quotes',
      'GET /liquidity',
      'GET /prices',
      'GET /webhooks/events',
      'POST /webhooks/events/{id}/resend',
      'POST /webhooks/test',
    ],
    reason: 'A missing or unknown key is a 401 on every route.',
  },
  {
    kind: 'never-fails',
    specs: ['deposit-service.json'],
    operations: ['GET /chains'],
    reason: 'It takes no key and no input.',
  },
]
