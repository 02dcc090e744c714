import { BelayApiError } from './errors.ts'

export type Connection = { url: string; apiKey: string; fetch?: typeof fetch }

const mostAttempts = 8
const longestPauseMs = 5000
const requestTimeoutMs = 60_000

function pause(ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      clearTimeout(timer)
      signal?.removeEventListener('abort', done)
      resolve()
    }
    const timer = setTimeout(done, ms)
    signal?.addEventListener('abort', done)
  })
}

/** The server's own final word, as opposed to a fault on the way or an overload. */
export function isRefusal(error: unknown): error is BelayApiError {
  return error instanceof BelayApiError && error.status < 500 && error.status !== 429
}

/** Repeats a request through outages. That is safe for all of them, as a repeated submit pays once. */
export async function request<Reply>(
  connection: Connection,
  path: string,
  body: unknown,
  signal?: AbortSignal,
): Promise<Reply> {
  const init = {
    method: body === undefined ? 'GET' : 'POST',
    headers: { 'content-type': 'application/json', 'x-api-key': connection.apiKey, 'x-api-version': '2026-04.blanc' },
    body: JSON.stringify(body, (_key, value) => (typeof value === 'bigint' ? value.toString() : value)),
  }
  const send = connection.fetch ?? fetch
  for (let attempt = 1; ; attempt++) {
    let pauseMs = Math.min(longestPauseMs, 100 * 2 ** attempt)
    try {
      const timeout = AbortSignal.timeout(requestTimeoutMs)
      const response = await send(connection.url.replace(/\/+$/, '') + path, {
        ...init,
        signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
      })
      if (response.ok) return (await response.json()) as Reply
      pauseMs = Number(response.headers.get('retry-after')) * 1000 || pauseMs
      throw new BelayApiError(response.status, (await response.json().catch(() => ({}))) as object)
    } catch (error) {
      if (isRefusal(error) || signal?.aborted || attempt === mostAttempts) throw error
    }
    await pause(pauseMs, signal)
  }
}
