import { type ComponentType, type JSX, render } from 'preact'
import { useEffect, useRef, useState } from 'preact/hooks'
import { ApiError, callApi, messageOf, signedOutEvent, signOut } from './api.ts'
import { Chains } from './chains.ts'
import { linkTo, type Place, usePlace } from './place.ts'
import { Empty, Loading, Problem } from './ui/states.tsx'
import { Deposits } from './views/deposits.tsx'
import { Intents } from './views/intents.tsx'
import { InventoryView } from './views/inventory.tsx'
import { PlotsView } from './views/plots.tsx'
import { SignIn } from './views/sign-in.tsx'
import { Webhooks } from './views/webhooks.tsx'
import type { Overview } from './wire.ts'

export type View = { name: string; title: string; Content: ComponentType<Place> }

const standardViews: View[] = [
  { name: 'intents', title: 'Intents', Content: Intents },
  { name: 'inventory', title: 'Inventory', Content: InventoryView },
  { name: 'plots', title: 'Plots', Content: PlotsView },
  { name: 'deposits', title: 'Deposits', Content: Deposits },
  { name: 'webhooks', title: 'Webhooks', Content: Webhooks },
]

function Shell({ views, overview }: { views: View[]; overview: Overview }): JSX.Element {
  const place = usePlace()
  const view = views.find(({ name }) => name === place.view)
  const main = useRef<HTMLElement>(null)
  const opened = useRef(false)

  // As after a page load, the keyboard goes on from the top of the new view.
  useEffect(() => {
    document.title = `${view?.title ?? 'Not found'} · Belay`
    if (opened.current) main.current?.focus({ preventScroll: true })
    opened.current = true
    scrollTo(0, 0)
  }, [view, place.id])

  return (
    <Chains.Provider value={overview.chains}>
      <header class="top">
        <button type="button" class="skip" onClick={() => main.current?.focus()}>
          Skip to content
        </button>
        <span class="brand">
          <img src="console/icon.svg" alt="" /> Belay
        </span>
        <nav aria-label="Views">
          {views.map(({ name, title }) => (
            <a key={name} href={linkTo(name)} aria-current={name === place.view ? 'page' : undefined}>
              {title}
            </a>
          ))}
        </nav>
        {overview.needsToken && (
          <button type="button" onClick={signOut}>
            Sign out
          </button>
        )}
      </header>
      <main ref={main} tabIndex={-1}>
        {view ? <view.Content {...place} /> : <Empty title="There is no such page">Choose a view above.</Empty>}
      </main>
    </Chains.Provider>
  )
}

type Session = { overview: Overview } | { problem: string } | 'signed-out' | 'opening'

function Console({ views }: { views: View[] }): JSX.Element {
  const [session, setSession] = useState<Session>('opening')
  const open = (): Promise<void> =>
    callApi<Overview>('overview').then(
      (overview) => setSession({ overview }),
      (error) =>
        setSession(error instanceof ApiError && error.status === 401 ? 'signed-out' : { problem: messageOf(error) }),
    )

  useEffect(() => {
    addEventListener(signedOutEvent, () => setSession('signed-out'))
    void open()
  }, [])

  if (typeof session === 'object' && 'overview' in session) return <Shell views={views} overview={session.overview} />
  return (
    <main class="gate">
      <h1 class="brand">
        <img src="console/icon.svg" alt="" /> Belay console
      </h1>
      {session === 'opening' && <Loading />}
      {session === 'signed-out' && <SignIn onSignedIn={(overview) => setSession({ overview })} />}
      {typeof session === 'object' && <Problem message={session.problem} retry={open} />}
    </main>
  )
}

export function startConsole(extraViews: View[]): void {
  render(<Console views={[...standardViews, ...extraViews]} />, document.getElementById('console') ?? document.body)
}
