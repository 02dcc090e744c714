import type { JSX } from 'preact'
import { useEffect, useRef, useState } from 'preact/hooks'
import { ApiError, callApi, messageOf, rememberToken } from '../api.ts'
import { Problem } from '../ui/states.tsx'
import type { Overview } from '../wire.ts'

const wrongToken = 'That is not the admin token.'

export function SignIn({ onSignedIn }: { onSignedIn(overview: Overview): void }): JSX.Element {
  const input = useRef<HTMLInputElement>(null)
  const [problem, setProblem] = useState<string>()
  useEffect(() => input.current?.focus(), [])

  const submit = async (event: Event): Promise<void> => {
    event.preventDefault()
    const token = input.current?.value.trim() ?? ''
    // No header can carry other characters.
    if (!/^[ -~]+$/.test(token)) return setProblem(wrongToken)
    try {
      const overview = await callApi<Overview>('overview', { token })
      rememberToken(token)
      onSignedIn(overview)
    } catch (error) {
      setProblem(error instanceof ApiError && error.status === 401 ? wrongToken : messageOf(error))
    }
  }

  return (
    <form class="card padded stack" onSubmit={submit}>
      <label>
        Admin token
        <input ref={input} type="password" autoComplete="current-password" required />
      </label>
      <p class="muted">
        The server's <span class="code">BELAY_ADMIN_TOKEN</span>. It is kept until you close this tab.
      </p>
      {problem && <Problem message={problem} />}
      <button type="submit" class="primary">
        Sign in
      </button>
    </form>
  )
}
