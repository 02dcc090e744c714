import type { ComponentChildren, JSX } from 'preact'
import { words } from '../format.ts'
import { linkTo, type Place } from '../place.ts'

export function Heading({ title, children }: { title: string; children?: ComponentChildren }): JSX.Element {
  return (
    <div class="heading">
      <h1>{title}</h1>
      {children}
    </div>
  )
}

type Choice = { title: string; href: string; current: boolean }

export function Choices({ label, choices }: { label: string; choices: Choice[] }): JSX.Element {
  return (
    <nav class="choices" aria-label={label}>
      {choices.map(({ title, href, current }) => (
        <a key={title} href={href} aria-current={current ? 'true' : undefined}>
          {title}
        </a>
      ))}
    </nav>
  )
}

export function StatusFilter({ place, statuses }: { place: Place; statuses: string[] }): JSX.Element {
  const choices = [undefined, ...statuses].map((status) => ({
    title: words(status ?? 'all'),
    href: linkTo(place.view, { ...place.query, status, before: undefined }),
    current: place.query.status?.toLowerCase() === status?.toLowerCase(),
  }))
  return <Choices label="Status" choices={choices} />
}

/** For more statuses than fit in a row. */
export function StatusMenu({ place: { view, query }, statuses }: { place: Place; statuses: string[] }): JSX.Element {
  const choose = (status: string): void => {
    location.hash = linkTo(view, { ...query, status, before: undefined })
  }
  return (
    <select aria-label="Status" value={query.status ?? ''} onChange={(event) => choose(event.currentTarget.value)}>
      <option value="">All statuses</option>
      {statuses.map((status) => (
        <option key={status} value={status}>
          {words(status)}
        </option>
      ))}
    </select>
  )
}

export function Pager({ place: { view, query }, next }: { place: Place; next: number | undefined }): JSX.Element {
  const toTop = (): void => scrollTo(0, 0)
  return (
    <nav class="pager" aria-label="Pages">
      {query.before && (
        <a class="button" href={linkTo(view, { ...query, before: undefined })} onClick={toTop}>
          Newest
        </a>
      )}
      {next !== undefined && (
        <a class="button" href={linkTo(view, { ...query, before: String(next) })} onClick={toTop}>
          Older
        </a>
      )}
    </nav>
  )
}
