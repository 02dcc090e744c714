import { type DestinationStream, type Logger, pino } from 'pino'

export type { Logger }

type LoggedError = { type: string; message: string; code?: unknown; stack?: string; cause?: LoggedError }

/** Only named fields are kept: drizzle's errors quote their parameters, and viem's their whole request. */
function describeError(error: unknown, depth = 0): LoggedError {
  if (!(error instanceof Error)) return { type: typeof error, message: String(error) }
  const { code, shortMessage } = error as { code?: unknown; shortMessage?: string }
  const message = 'params' in error ? 'A query failed' : (shortMessage ?? error.message)
  return {
    type: error.name,
    message,
    code,
    stack:
      depth === 0
        ? error.stack
            ?.split('\n')
            .filter((line) => /^ {4}at /.test(line))
            .slice(0, 6)
            .join('\n')
        : undefined,
    cause: error.cause && depth < 5 ? describeError(error.cause, depth + 1) : undefined,
  }
}

/** A log file on a full disk loses lines. Unheard, the error would end the process. */
function tolerantStderr(): DestinationStream {
  if (process.stderr.listenerCount('error') === 0) process.stderr.on('error', () => undefined)
  return process.stderr
}

export function createLogger(level: string, destination: DestinationStream = tolerantStderr()): Logger {
  return pino({ level, base: undefined, serializers: { err: (error: unknown) => describeError(error) } }, destination)
}

/** Logs something that needs the operator, under a name that alert rules can match. */
export function alert(log: Logger, name: string, facts: Record<string, unknown>, message: string): void {
  log.error({ alert: name, ...facts }, message)
}
