import type { JSX } from 'preact'
import { useChain } from '../chains.ts'
import { dollars, tokens, words } from '../format.ts'
import { Heading } from '../ui/controls.tsx'
import { Loaded, Problem } from '../ui/states.tsx'
import { type Column, Table } from '../ui/table.tsx'
import { Amounts, Badge, Quantity, Time } from '../ui/values.tsx'
import { useLive } from '../use-live.ts'
import type { Holding, Inventory } from '../wire.ts'

const refreshMs = 5000

function Goal({ free, goal }: { free: string; goal: NonNullable<Holding['goal']> }): JSX.Element {
  const [min, target] = [Number(goal.min), Number(goal.target)]
  return (
    <div class="goal">
      <meter
        aria-label="Free balance against its target"
        max={target}
        value={Number(free)}
        class={goal.level === 'low' ? 'low' : undefined}
      />
      <span class="muted">
        Target {tokens(goal.target)}
        {min > 0 && `, minimum ${tokens(goal.min)}`}
        {goal.incoming !== '0' && `, ${tokens(goal.incoming)} on its way`}
      </span>
    </div>
  )
}

const holdingColumns: Column<Holding>[] = [
  { title: 'Token', cell: ({ symbol }) => <bdi class="strong">{symbol}</bdi> },
  { title: 'Value', cell: ({ valueUsd }) => (valueUsd === undefined ? 'No price' : dollars(valueUsd)), numeric: true },
  { title: 'Balance', cell: ({ balance }) => <Quantity exact={balance} />, numeric: true },
  { title: 'Reserved', cell: ({ reserved }) => <Quantity exact={reserved} />, numeric: true },
  { title: 'Free', cell: ({ free }) => <Quantity exact={free} />, numeric: true },
  { title: 'Target', cell: ({ free, goal }) => goal && <Goal free={free} goal={goal} /> },
  { title: 'Level', cell: ({ goal }) => goal && <Badge status={goal.level} /> },
]

const transferColumns: Column<Inventory['transfers'][number]>[] = [
  { title: 'From', cell: ({ from }) => <Amounts of={[from]} /> },
  { title: 'To', cell: ({ to }) => <Amounts of={[to]} /> },
  { title: 'By', cell: ({ means }) => (means === 'OFT' ? means : words(means)) },
  { title: 'Status', cell: ({ status }) => <Badge status={status} /> },
  { title: 'Started', cell: ({ createdAt }) => <Time at={createdAt} /> },
]

function ChainHoldings({ chainId, holdings }: Inventory['chains'][number]): JSX.Element {
  const { name } = useChain(chainId)
  if (!holdings) return <Problem message={`${name} is not answering, so its balances are unknown.`} />
  return (
    <section class="card holdings">
      <h2>
        <bdi>{name}</bdi>
        <span class="muted">{dollars(holdings.reduce((sum, { valueUsd = 0 }) => sum + valueUsd, 0))}</span>
      </h2>
      <Table label={name} columns={holdingColumns} rows={holdings} keyOf={({ symbol }) => symbol} />
    </section>
  )
}

function Holdings({ chains, transfers }: Inventory): JSX.Element {
  const hasNoTargets = chains.every(({ holdings }) => holdings?.every(({ goal }) => !goal))
  return (
    <>
      <p class="subject">
        Treasury <span class="code whole">{chains[0]?.treasury}</span>
      </p>
      {hasNoTargets && (
        <p class="notice">
          <span>
            No targets are set. Add <span class="code">rebalancing.targets</span> to the config to keep each chain
            stocked.
          </span>
        </p>
      )}
      {transfers.length > 0 && (
        <section class="card">
          <h2>Transfers under way</h2>
          <Table label="Transfers under way" columns={transferColumns} rows={transfers} keyOf={({ id }) => id} />
        </section>
      )}
      {chains.map((chain) => (
        <ChainHoldings key={chain.chainId} {...chain} />
      ))}
    </>
  )
}

export function InventoryView(): JSX.Element {
  return (
    <>
      <Heading title="Inventory" />
      <Loaded live={useLive<Inventory>('inventory', refreshMs)}>{(inventory) => <Holdings {...inventory} />}</Loaded>
    </>
  )
}
