import type { Dispatcher } from 'undici'

const mostResponseBytes = 64 * 1024

/** `error` is safe to log: a status or a code, never a message, which could quote the URL. */
export type Reply = { error?: string; retryAfter?: string }
export type Post = { url: URL; headers: Record<string, string>; body: Buffer; timeoutMs: number }

function codeOf(error: unknown): string {
  const { code } = error as { code?: unknown }
  return typeof code === 'string' && /^[A-Z0-9_]{1,60}$/.test(code) ? code : 'CONNECTION_FAILED'
}

/** One attempt, which never rejects. The status alone decides it: a redirect is a failure, and the body is dropped. */
export function post(dispatcher: Dispatcher, { url, headers, body, timeoutMs }: Post): Promise<Reply> {
  return new Promise((resolve) => {
    let request: Dispatcher.DispatchController | undefined
    let reply: Reply | undefined
    let abandoned = false
    let bytes = 0
    const finish = (error: string): void => {
      clearTimeout(timer)
      resolve(reply ?? { error })
    }
    const abandon = (): void => {
      abandoned = true
      finish('TIMEOUT')
      request?.abort(new Error('The request was abandoned.'))
    }
    const timer = setTimeout(abandon, timeoutMs)
    dispatcher.dispatch(
      { origin: url.origin, path: url.pathname + url.search, method: 'POST', headers, body },
      {
        onRequestStart(controller) {
          request = controller
          if (abandoned) abandon()
        },
        onResponseStart(_controller, status, { 'retry-after': retryAfter }) {
          if (status >= 300) reply = { error: `HTTP ${status}`, retryAfter: [retryAfter].flat()[0] }
          else if (status >= 200) reply = {}
        },
        onResponseData(_controller, chunk) {
          bytes += chunk.length
          if (bytes > mostResponseBytes) abandon()
        },
        onResponseEnd: () => finish('NO_RESPONSE'),
        onResponseError: (_controller, error) => finish(codeOf(error)),
      },
    )
  })
}
