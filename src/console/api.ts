/** Session storage lasts as long as the tab, and is never sent by the browser itself. */
const tokenKey = 'belay-admin-token'
const timeoutMs = 30_000

export class ApiError extends Error {
  /** 0 when the server did not answer. */
  readonly status: number

  constructor(status: number, message: string) {
    super(message)
    this.status = status
  }
}

/** Fired on `window` when the token is forgotten. */
export const signedOutEvent = 'belay-signed-out'

export function rememberToken(token: string): void {
  sessionStorage.setItem(tokenKey, token)
}

export function signOut(): void {
  sessionStorage.removeItem(tokenKey)
  dispatchEvent(new Event(signedOutEvent))
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** A body makes it a POST. `token` tries a token in place of the remembered one. */
export async function callApi<Reply>(path: string, options: { body?: object; token?: string } = {}): Promise<Reply> {
  const token = options.token ?? sessionStorage.getItem(tokenKey)
  const response = await fetch(`console/api/${path}`, {
    method: options.body ? 'POST' : 'GET',
    headers: token ? { authorization: `Bearer ${token}` } : {},
    body: JSON.stringify(options.body),
    signal: AbortSignal.timeout(timeoutMs),
  }).catch(() => {
    throw new ApiError(0, 'The server cannot be reached.')
  })
  if (response.ok) return response.json()
  if (response.status === 401 && options.token === undefined) signOut()
  const { error } = await response.json().catch(() => ({}))
  throw new ApiError(response.status, typeof error === 'string' ? error : `The server answered ${response.status}.`)
}
