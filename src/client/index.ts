// The public surface of `belay-orchestrator/client`.

export { arrivedAmount } from '../domain/arrived-amount.ts'
export type { TokenPermit } from '../domain/token-permit.ts'
export { arbitersByVersion, knownArbiters } from './arbiters.ts'
export { checkQuote, checkSignData, type SignData, type Trust } from './check-quote.ts'
export {
  type BelayClient,
  type ClientOptions,
  createBelayClient,
  type FollowOptions,
  type SendOptions,
  type SentIntent,
} from './client.ts'
export { BelayApiError, IntentFailedError, IntentUnknownError, UnsafeQuoteError } from './errors.ts'
export type { Wallet } from './prepare-tokens.ts'
export type { Permit } from './read-permit.ts'
export type { Call, IntentParameters, Output, QuotedAmount, QuotedRoute, Spend, StatusReport } from './types.ts'
export {
  type EventData,
  type EventType,
  type VerifyWebhookOptions,
  verifyWebhook,
  type WebhookEvent,
  WebhookVerificationError,
} from './verify-webhook.ts'
