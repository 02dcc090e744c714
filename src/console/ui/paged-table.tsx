import type { JSX } from 'preact'
import { linkTo, type Place } from '../place.ts'
import type { Live } from '../use-live.ts'
import type { Page } from '../wire.ts'
import { Pager } from './controls.tsx'
import { Empty, Loaded } from './states.tsx'
import { type Column, Table } from './table.tsx'

type Props<Row> = {
  label: string
  place: Place
  live: Live<Page<Row>>
  columns: Column<Row>[]
  /** Shown when there is no row at all. */
  children: JSX.Element
}

export function PagedTable<Row extends { id: string | number }>(props: Props<Row>): JSX.Element {
  const { label, place, live, columns } = props
  const body = ({ items, next }: Page<Row>): JSX.Element => {
    if (items.length > 0)
      return (
        <div class="card">
          <Table label={label} columns={columns} rows={items} keyOf={({ id }) => id} />
        </div>
      )
    if (next !== undefined) return <Empty title="No match so far">There are older ones still to search.</Empty>
    if (Object.keys(place.query).length === 0) return props.children
    return (
      <Empty title="Nothing matches">
        <a href={linkTo(place.view)}>Show all {label.toLowerCase()}</a>
      </Empty>
    )
  }
  return (
    <Loaded live={live}>
      {(page) => (
        <>
          {body(page)}
          <Pager place={place} next={page.next} />
        </>
      )}
    </Loaded>
  )
}
