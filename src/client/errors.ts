import type { StatusReport } from './types.ts'

/** The server refused a request. `code` is the API's, such as `INSUFFICIENT_LIQUIDITY`. */
export class BelayApiError extends Error {
  override readonly name = 'BelayApiError'
  readonly status: number
  readonly code: string | undefined
  readonly traceId: string | undefined

  constructor(status: number, body: { code?: string; message?: string; traceId?: string }) {
    super(body.message ?? `HTTP ${status}`)
    this.status = status
    this.code = body.code
    this.traceId = body.traceId
  }
}

/** A quote does not say what was asked for. Nothing was signed or sent for it. */
export class UnsafeQuoteError extends Error {
  override readonly name = 'UnsafeQuoteError'
}

/** The intent ended FAILED or EXPIRED, and whatever was taken has been returned. */
export class IntentFailedError extends Error {
  override readonly name = 'IntentFailedError'
  readonly intentId: string
  readonly report: StatusReport

  constructor(intentId: string, report: StatusReport) {
    super(`Intent ${intentId} ended ${report.status}: ${report.failureReason}`)
    this.intentId = intentId
    this.report = report
  }
}

/** Contact was lost after signing, so the intent may still complete. Follow `intentId` and do not send it anew. */
export class IntentUnknownError extends Error {
  override readonly name = 'IntentUnknownError'
  readonly intentId: string

  constructor(intentId: string, cause: unknown) {
    super(`The outcome of intent ${intentId} is not known.`, { cause })
    this.intentId = intentId
  }
}
