import type { JSX } from 'preact'
import { useMemo, useState } from 'preact/hooks'
import { messageOf } from '../api.ts'
import { dollars, duration, shorten, words } from '../format.ts'
import { Heading } from '../ui/controls.tsx'
import { Loaded, Problem } from '../ui/states.tsx'
import { Amounts, Badge, IntentLink } from '../ui/values.tsx'
import { useLive } from '../use-live.ts'
import type { Playground } from '../wire.ts'
import { AssetField, assetsOf } from './asset-field.tsx'
import { type Asset, inTokens, type Offer, quoteSwap, type Swap, sendSwap, slippagePercent } from './swap.ts'

const hourMs = 3_600_000

type Arrival = { intentId: string; status: string; afterMs: number }

/** 0.01 ETH on the second chain for USDC on the first. */
function firstSwap({ accounts: [account], chains: [from, to = from] }: Playground, assets: Asset[]): Swap {
  const pay = assets.find(({ chain, token }) => chain === from && token.symbol === 'USDC')
  const get = assets.find(({ chain, token }) => chain === to && token.symbol === 'ETH')
  if (!account || !pay || !get) throw new Error('The swap form needs an account, USDC and ETH.')
  return { account, pay, get, amount: '0.01' }
}

function Quote({ offer: { route, cost }, pay }: { offer: Offer; pay: Asset }): JSX.Element {
  return (
    <dl class="facts" aria-live="polite">
      <div>
        <dt>You pay</dt>
        <dd>
          <Amounts of={[{ chainId: pay.chain.id, symbol: pay.token.symbol, amount: inTokens(cost, pay) }]} />
        </dd>
      </div>
      <div>
        <dt>Fees included</dt>
        <dd>{dollars(route.cost.fees.total.usd)}</dd>
      </div>
      <div>
        <dt>Settlement</dt>
        <dd>{words(route.settlementLayer)}</dd>
      </div>
      <div>
        <dt>Price may rise</dt>
        <dd>{`${slippagePercent}% at most`}</dd>
      </div>
    </dl>
  )
}

function Arrivals({ arrivals }: { arrivals: Arrival[] }): JSX.Element {
  const [first] = arrivals
  return (
    <section class="card padded" aria-label="Statuses">
      <h2>Statuses {first && <IntentLink id={first.intentId} />}</h2>
      {!first && <p class="muted">They appear here as they arrive.</p>}
      <ol class="timeline" aria-live="polite">
        {arrivals.map(({ status, afterMs }) => (
          <li key={`${status} ${afterMs}`}>
            <Badge status={status} />
            <span class="muted">+{duration(afterMs)}</span>
          </li>
        ))}
      </ol>
    </section>
  )
}

function SwapForm({ playground }: { playground: Playground }): JSX.Element {
  const { apiKey, accounts } = playground
  const assets = useMemo(() => assetsOf(playground), [])
  const [swap, setSwap] = useState(() => firstSwap(playground, assets))
  const [quoted, setQuoted] = useState<{ swap: Swap; offer: Offer }>()
  const [busy, setBusy] = useState(false)
  const [problem, setProblem] = useState<string>()
  const [arrivals, setArrivals] = useState<Arrival[]>([])
  const offer = quoted?.swap === swap ? quoted.offer : undefined
  const change = (changes: Partial<Swap>): void => setSwap({ ...swap, ...changes })

  const send = async (accepted: Offer): Promise<void> => {
    const startedAt = performance.now()
    setArrivals([])
    const arrive = (intentId: string, status: string): void => {
      const arrival = { intentId, status, afterMs: performance.now() - startedAt }
      setArrivals((earlier) => (earlier.at(-1)?.status === status ? earlier : [...earlier, arrival]))
    }
    await sendSwap(apiKey, swap, accepted, arrive).finally(() => setQuoted(undefined))
  }

  const submit = async (event: Event): Promise<void> => {
    event.preventDefault()
    if (busy) return
    setBusy(true)
    setProblem(undefined)
    try {
      if (offer) await send(offer)
      else setQuoted({ swap, offer: await quoteSwap(apiKey, swap) })
    } catch (error) {
      setProblem(messageOf(error))
    }
    setBusy(false)
  }

  const field = { assets, account: swap.account, revision: arrivals }
  const [idleLabel, busyLabel] = offer ? ['Sign and send', 'Sending…'] : ['Get a quote', 'Quoting…']
  return (
    <div class="pair swap">
      <form class="card padded stack" onSubmit={submit}>
        <label>
          Account
          <select onChange={(event) => change({ account: accounts[event.currentTarget.selectedIndex] })}>
            {accounts.map(({ address }, index) => (
              <option key={address}>{`${index + 1}: ${shorten(address)}`}</option>
            ))}
          </select>
        </label>
        <AssetField {...field} label="Pay with" asset={swap.pay} onChange={(pay) => change({ pay })} />
        <AssetField {...field} label="Receive" asset={swap.get} onChange={(get) => change({ get })} />
        <label>
          Amount to receive
          <input
            inputMode="decimal"
            value={swap.amount}
            onInput={(event) => change({ amount: event.currentTarget.value })}
          />
        </label>
        {offer && <Quote offer={offer} pay={swap.pay} />}
        {problem && <Problem message={problem} />}
        <button type="submit" class="primary" aria-disabled={busy}>
          {busy ? busyLabel : idleLabel}
        </button>
      </form>
      <Arrivals arrivals={arrivals} />
    </div>
  )
}

export function SwapView(): JSX.Element {
  return (
    <>
      <Heading title="Swap" />
      <p class="subject">Signs in this browser with a development account, on the local chains.</p>
      <Loaded live={useLive<Playground>('playground', hourMs)}>
        {(playground) => <SwapForm playground={playground} />}
      </Loaded>
    </>
  )
}
