import type { ComponentChildren, JSX } from 'preact'
import { count, dollars, duration, words } from '../format.ts'
import { linkTo } from '../place.ts'
import { Heading } from '../ui/controls.tsx'
import { Loaded } from '../ui/states.tsx'
import { type Column, Table } from '../ui/table.tsx'
import { Amounts, Badge, ChainName, Copy, Time, TxHash } from '../ui/values.tsx'
import { useLive } from '../use-live.ts'
import type { IntentDetail } from '../wire.ts'

function Facts({ title, facts }: { title: string; facts: [string, ComponentChildren][] }): JSX.Element {
  return (
    <section class="card padded" aria-label={title}>
      <h2>{title}</h2>
      <dl class="facts">
        {facts.map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
    </section>
  )
}

function Party({ address }: { address: string }): JSX.Element {
  return (
    <a class="code whole" href={linkTo('intents', { q: address })}>
      {address}
    </a>
  )
}

function Summary(intent: IntentDetail): JSX.Element {
  const facts: [string, ComponentChildren][] = [
    ['Pays', <Amounts key="pays" of={intent.inputs} />],
    ['Gets', <Amounts key="gets" of={intent.outputs} />],
    ['Value', dollars(intent.valueUsd)],
    ['Settlement', words(intent.layer)],
    ['Account', <Party key="account" address={intent.account} />],
    ['Recipient', <Party key="recipient" address={intent.recipient} />],
    ['Project', <bdi key="project">{intent.project}</bdi>],
    ['Created', <Time key="created" at={intent.createdAt} />],
    ['Fill deadline', <Time key="deadline" at={intent.fillDeadline} />],
  ]
  if (intent.layer === 'INVENTORY') facts.push(['Refundable from', <Time key="refund" at={intent.refundAfter} />])
  return <Facts title="Summary" facts={facts} />
}

function Fees({ fees, marginUsd }: IntentDetail): JSX.Element {
  const lines = fees.map(({ kind, usd, sponsored }): [string, string] => [
    words(kind),
    dollars(usd) + (sponsored ? ', paid by the project' : ''),
  ])
  const total = dollars(fees.reduce((sum, { usd }) => sum + usd, 0))
  return <Facts title="Quoted fees" facts={[...lines, ['Total', total], ['Your margin', dollars(marginUsd)]]} />
}

function Timeline({ timeline, createdAt }: IntentDetail): JSX.Element {
  return (
    <section class="card padded" aria-label="Timeline">
      <h2>Timeline</h2>
      <ol class="timeline">
        {timeline.map(({ at, event, chainId, txHash, detail }, index) => (
          <li key={index}>
            <div>
              {event === event.toUpperCase() ? <Badge status={event} /> : <strong>{words(event)}</strong>}
              {chainId !== undefined && (
                <>
                  {' '}
                  on <ChainName id={chainId} />
                </>
              )}
              {chainId !== undefined && txHash && (
                <p>
                  <TxHash chainId={chainId} hash={txHash} />
                </p>
              )}
              {detail && (
                <p class="muted">
                  <bdi>{detail}</bdi>
                </p>
              )}
            </div>
            <span class="muted">{index === 0 ? <Time at={at} /> : `+${duration(at - createdAt)}`}</span>
          </li>
        ))}
      </ol>
    </section>
  )
}

const transactionColumns: Column<IntentDetail['transactions'][number]>[] = [
  { title: 'Step', cell: ({ name }) => <span class="code">{name}</span> },
  { title: 'Chain', cell: ({ chainId }) => <ChainName id={chainId} /> },
  {
    title: 'State',
    cell: ({ state, revertReason }) => <Badge status={revertReason === undefined ? state : 'reverted'} />,
  },
  { title: 'Transaction', cell: ({ chainId, txHash }) => txHash && <TxHash chainId={chainId} hash={txHash} /> },
  { title: 'Block', cell: ({ blockNumber }) => blockNumber, numeric: true },
  { title: 'Gas of the batch', cell: ({ gasUsed }) => gasUsed && count(gasUsed), numeric: true },
  { title: 'Revert reason', cell: ({ revertReason }) => revertReason && <bdi>{revertReason}</bdi> },
]

function Detail(intent: IntentDetail): JSX.Element {
  return (
    <>
      <Heading title="Intent">
        <Badge status={intent.status} />
      </Heading>
      <p class="subject">
        <span class="code whole">{intent.id}</span> <Copy text={intent.id} />
      </p>
      {intent.failureReason && (
        <p class="notice bad">
          <bdi>{intent.failureReason}</bdi>
        </p>
      )}
      {intent.awaitingRefund && <p class="notice warn">The payer's refund has not arrived yet.</p>}
      <div class="columns">
        <Summary {...intent} />
        <Timeline {...intent} />
        <Fees {...intent} />
      </div>
      {intent.transactions.length > 0 && (
        <section class="card">
          <h2>Transactions</h2>
          <Table
            label="Transactions"
            columns={transactionColumns}
            rows={intent.transactions}
            keyOf={({ name }) => name}
          />
        </section>
      )}
    </>
  )
}

export function IntentView({ id }: { id: string }): JSX.Element {
  const live = useLive<IntentDetail>(`intents/${encodeURIComponent(id)}`)
  return (
    <>
      <a class="back" href={linkTo('intents')}>
        ← All intents
      </a>
      <Loaded live={live}>{(intent) => <Detail {...intent} />}</Loaded>
    </>
  )
}
