import type { JSX } from 'preact'
import { useEffect, useRef } from 'preact/hooks'
import { linkTo, type Place } from '../place.ts'

/** `/` puts the cursor in it. */
export function Search({ place: { view, query }, hint }: { place: Place; hint: string }): JSX.Element {
  const input = useRef<HTMLInputElement>(null)

  useEffect(() => {
    if (input.current) input.current.value = query.q ?? ''
  }, [query.q])

  useEffect(() => {
    const jump = (event: KeyboardEvent): void => {
      if (event.key !== '/' || event.target === input.current || event.ctrlKey || event.metaKey) return
      event.preventDefault()
      input.current?.focus()
      input.current?.select()
    }
    addEventListener('keydown', jump)
    return () => removeEventListener('keydown', jump)
  }, [])

  const submit = (event: Event): void => {
    event.preventDefault()
    location.hash = linkTo(view, { status: query.status, q: input.current?.value.trim() })
  }

  return (
    <search>
      <form onSubmit={submit}>
        <input ref={input} type="search" aria-label={hint} placeholder={hint} spellcheck={false} autoComplete="off" />
        <button type="submit">Search</button>
      </form>
    </search>
  )
}
