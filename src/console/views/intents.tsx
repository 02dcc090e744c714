import type { JSX } from 'preact'
import { dollars, duration } from '../format.ts'
import { type Place, withQuery } from '../place.ts'
import { Heading, StatusFilter } from '../ui/controls.tsx'
import { PagedTable } from '../ui/paged-table.tsx'
import { Search } from '../ui/search.tsx'
import { Empty } from '../ui/states.tsx'
import type { Column } from '../ui/table.tsx'
import { Amounts, Badge, IntentLink, Short, Time } from '../ui/values.tsx'
import { useLive } from '../use-live.ts'
import type { IntentRow, Page } from '../wire.ts'
import { IntentView } from './intent.tsx'

const statuses = ['PENDING', 'FILLED', 'COMPLETED', 'FAILED', 'EXPIRED']

const columns: Column<IntentRow>[] = [
  { title: 'Intent', cell: ({ id }) => <IntentLink id={id} /> },
  { title: 'Status', cell: ({ status }) => <Badge status={status} /> },
  { title: 'Pays', cell: ({ inputs }) => <Amounts of={inputs} /> },
  { title: 'Gets', cell: ({ outputs }) => <Amounts of={outputs} /> },
  { title: 'Value', cell: ({ valueUsd }) => dollars(valueUsd), numeric: true },
  { title: 'Fill time', cell: ({ fillMs }) => (fillMs === undefined ? undefined : duration(fillMs)), numeric: true },
  { title: 'Account', cell: ({ account }) => <Short text={account} /> },
  { title: 'Project', cell: ({ project }) => <bdi>{project}</bdi> },
  { title: 'Created', cell: ({ createdAt }) => <Time at={createdAt} /> },
]

function IntentList(place: Place): JSX.Element {
  const live = useLive<Page<IntentRow>>(withQuery('intents', place.query))
  return (
    <>
      <Heading title="Intents" />
      <div class="toolbar">
        <Search place={place} hint="Intent id, address or transaction hash" />
        <StatusFilter place={place} statuses={statuses} />
      </div>
      <PagedTable label="Intents" place={place} live={live} columns={columns}>
        <Empty title="No intents yet">They appear here as they are submitted.</Empty>
      </PagedTable>
    </>
  )
}

export function Intents(place: Place): JSX.Element {
  return place.id ? <IntentView id={place.id} /> : <IntentList {...place} />
}
