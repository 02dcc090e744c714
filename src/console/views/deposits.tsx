import type { JSX } from 'preact'
import { type Place, withQuery } from '../place.ts'
import { Heading, StatusMenu } from '../ui/controls.tsx'
import { PagedTable } from '../ui/paged-table.tsx'
import { Search } from '../ui/search.tsx'
import { Empty } from '../ui/states.tsx'
import type { Column } from '../ui/table.tsx'
import { Amounts, Badge, ChainName, IntentLink, Short, Time, TxHash } from '../ui/values.tsx'
import { useLive } from '../use-live.ts'
import type { DepositRow, Page } from '../wire.ts'

const underWay = ['pending', 'processing', 'delayed', 'expecting_refund']
const over = ['completed', 'refunded', 'failed', 'rejected', 'ignored', 'reconciliation_required']

function Status({ status, problem }: DepositRow): JSX.Element {
  return (
    <>
      <Badge status={status} />
      {problem && (
        <p class="muted">
          <bdi>{problem}</bdi>
        </p>
      )}
    </>
  )
}

const columns: Column<DepositRow>[] = [
  { title: 'Deposit', cell: ({ id }) => <span class="code">{id}</span> },
  { title: 'Status', cell: (deposit) => <Status {...deposit} /> },
  { title: 'Received', cell: ({ received }) => <Amounts of={[received]} /> },
  { title: 'Going to', cell: ({ targetChainId }) => <ChainName id={targetChainId} /> },
  { title: 'Address', cell: ({ account }) => <Short text={account} /> },
  { title: 'Transaction', cell: ({ received, txHash }) => <TxHash chainId={received.chainId} hash={txHash} /> },
  { title: 'Intent', cell: ({ intentId }) => intentId && <IntentLink id={intentId} /> },
  { title: 'Project', cell: ({ project }) => <bdi>{project}</bdi> },
  { title: 'Created', cell: ({ createdAt }) => <Time at={createdAt} /> },
]

export function Deposits(place: Place): JSX.Element {
  const live = useLive<Page<DepositRow>>(withQuery('deposits', place.query))
  return (
    <>
      <Heading title="Deposits" />
      <div class="toolbar">
        <Search place={place} hint="Deposit id, address or transaction hash" />
        <StatusMenu place={place} statuses={[...underWay, ...over]} />
      </div>
      <PagedTable label="Deposits" place={place} live={live} columns={columns}>
        <Empty title="No deposits yet">They appear here when funds reach a registered deposit address.</Empty>
      </PagedTable>
    </>
  )
}
