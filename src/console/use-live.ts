import { useEffect, useState } from 'preact/hooks'
import { ApiError, callApi, messageOf } from './api.ts'

/** After a failed refresh, `data` is the last good answer and `error` is set too. */
export type Live<Data> = { data?: Data; error?: string; refresh(): void }

function isRefusal(error: unknown): boolean {
  return error instanceof ApiError && error.status >= 400 && error.status < 500
}

/** Reads a route, and again at an interval while the tab is visible. A refusal is not asked again. */
export function useLive<Data>(path: string, everyMs = 2000): Live<Data> {
  const [state, setState] = useState<{ path: string; data?: Data; error?: string }>({ path })
  const [round, setRound] = useState(0)

  useEffect(() => {
    let timer: number | undefined
    let current = true
    const again = (): void => {
      timer = setTimeout(() => (document.hidden ? again() : read()), everyMs)
    }
    const read = async (): Promise<void> => {
      try {
        const data = await callApi<Data>(path)
        if (current) setState({ path, data })
      } catch (error) {
        if (current) setState((last) => ({ ...(last.path === path && last), path, error: messageOf(error) }))
        if (isRefusal(error)) return
      }
      if (current) again()
    }
    void read()
    return () => {
      current = false
      clearTimeout(timer)
    }
  }, [path, everyMs, round])

  return { ...(state.path === path && state), refresh: () => setRound((last) => last + 1) }
}
