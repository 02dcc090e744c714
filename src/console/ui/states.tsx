import type { ComponentChildren, JSX } from 'preact'
import type { Live } from '../use-live.ts'

export function Loading(): JSX.Element {
  return (
    <p class="state loading" role="status">
      Loading…
    </p>
  )
}

export function Empty({ title, children }: { title: string; children: ComponentChildren }): JSX.Element {
  return (
    <div class="card state">
      <h2>{title}</h2>
      <p>{children}</p>
    </div>
  )
}

export function Problem({ message, retry }: { message: string; retry?(): void }): JSX.Element {
  return (
    <div class="notice bad" role="alert">
      <bdi>{message}</bdi>
      {retry && (
        <button type="button" onClick={retry}>
          Try again
        </button>
      )}
    </div>
  )
}

type LoadedProps<Data> = { live: Live<Data>; children(data: Data): ComponentChildren }

/** The loading and error states of any view. */
export function Loaded<Data>({ live: { data, error, refresh }, children }: LoadedProps<Data>): JSX.Element {
  return (
    <>
      {error && <Problem message={data ? `${error} What you see may be out of date.` : error} retry={refresh} />}
      {data ? children(data) : !error && <Loading />}
    </>
  )
}
