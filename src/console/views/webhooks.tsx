import type { JSX } from 'preact'
import { useState } from 'preact/hooks'
import { callApi, messageOf } from '../api.ts'
import { type Place, withQuery } from '../place.ts'
import { Heading, StatusFilter } from '../ui/controls.tsx'
import { PagedTable } from '../ui/paged-table.tsx'
import { Empty, Problem } from '../ui/states.tsx'
import type { Column } from '../ui/table.tsx'
import { Badge, Short, Time } from '../ui/values.tsx'
import { useLive } from '../use-live.ts'
import type { DeliveryRow, Page } from '../wire.ts'

const columns: Column<DeliveryRow>[] = [
  { title: 'Event', cell: ({ eventId, type }) => <span class="code">{`${eventId} ${type}`}</span> },
  { title: 'Status', cell: ({ status }) => <Badge status={status} /> },
  { title: 'Project', cell: ({ project }) => <bdi>{project}</bdi> },
  { title: 'Endpoint', cell: ({ endpointId }) => <Short text={endpointId} /> },
  { title: 'Attempts', cell: ({ attempts }) => attempts, numeric: true },
  { title: 'Last error', cell: ({ lastError }) => lastError && <bdi>{lastError}</bdi> },
  { title: 'Next attempt', cell: ({ dueAt }) => dueAt && <Time at={dueAt} /> },
  { title: 'Created', cell: ({ createdAt }) => <Time at={createdAt} /> },
]

export function Webhooks(place: Place): JSX.Element {
  const live = useLive<Page<DeliveryRow>>(withQuery('deliveries', place.query))
  const [outcome, setOutcome] = useState<{ done?: string; problem?: string }>({})

  const resend = async ({ eventId, endpointId }: DeliveryRow): Promise<void> => {
    try {
      await callApi('deliveries/resend', { body: { eventId, endpointId } })
      setOutcome({ done: `Event ${eventId} is queued again.` })
      live.refresh()
    } catch (error) {
      setOutcome({ problem: `Event ${eventId} was not resent. ${messageOf(error)}` })
    }
  }
  const action: Column<DeliveryRow> = {
    title: 'Action',
    cell: (row) => (
      <button type="button" class="small" aria-label={`Resend event ${row.eventId}`} onClick={() => resend(row)}>
        Resend
      </button>
    ),
  }

  return (
    <>
      <Heading title="Webhook deliveries">
        <StatusFilter place={place} statuses={['pending', 'delivered', 'failed']} />
      </Heading>
      <div class="pinned" role="status">
        {outcome.done && <p class="notice good">{outcome.done}</p>}
        {outcome.problem && <Problem message={outcome.problem} />}
      </div>
      <PagedTable label="Deliveries" place={place} live={live} columns={[...columns, action]}>
        <Empty title="No deliveries yet">Events are delivered to projects that have a webhook endpoint.</Empty>
      </PagedTable>
    </>
  )
}
