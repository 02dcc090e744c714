import type { JSX } from 'preact'
import { useState } from 'preact/hooks'
import { useChain } from '../chains.ts'
import { shorten, tokens, toTheSecond, words } from '../format.ts'
import { linkTo } from '../place.ts'
import type { Amount } from '../wire.ts'

const tones = {
  good: ['completed', 'delivered', 'final', 'on target'],
  busy: ['filled', 'mined', 'sent', 'processing', 'sending', 'in-flight'],
  warn: ['pending', 'queued', 'expired', 'below target', 'awaiting-refund', 'expecting_refund', 'delayed'],
  bad: ['failed', 'rejected', 'reverted', 'reconciliation_required', 'low'],
}

export function Badge({ status }: { status: string }): JSX.Element {
  const [tone = ''] = Object.entries(tones).find(([, known]) => known.includes(status.toLowerCase())) ?? []
  return <span class={`badge ${tone}`}>{words(status)}</span>
}

export function Time({ at }: { at: number }): JSX.Element {
  const exact = new Date(at).toISOString()
  return (
    <time dateTime={exact} title={exact}>
      {toTheSecond(at)}
    </time>
  )
}

export function ChainName({ id }: { id: number }): JSX.Element {
  return <bdi>{useChain(id).name}</bdi>
}

export function Quantity({ exact }: { exact: string }): JSX.Element {
  return <span title={exact}>{tokens(exact)}</span>
}

/** `bdi` keeps a name's direction marks from reordering the text around it. */
export function Amounts({ of }: { of: Amount[] }): JSX.Element {
  if (of.length === 0) return <span class="muted">No tokens</span>
  return (
    <>
      {of.map(({ chainId, symbol, amount }) => (
        <div key={`${chainId} ${symbol}`} class="amount">
          <span>
            <Quantity exact={amount} /> <bdi>{symbol}</bdi>
          </span>{' '}
          <span class="muted">
            on <ChainName id={chainId} />
          </span>
        </div>
      ))}
    </>
  )
}

export function Short({ text }: { text: string }): JSX.Element {
  return (
    <span class="code hash" title={text}>
      {shorten(text)}
    </span>
  )
}

export function IntentLink({ id }: { id: string }): JSX.Element {
  return (
    <a class="code hash" href={linkTo(`intents/${encodeURIComponent(id)}`)} title={id}>
      {shorten(id)}
    </a>
  )
}

/** Browsers offer the clipboard only over HTTPS and on loopback. */
export function Copy({ text }: { text: string }): JSX.Element | null {
  const [label, setLabel] = useState('Copy')
  if (!navigator.clipboard) return null
  const copy = (): Promise<void> =>
    navigator.clipboard.writeText(text).then(
      () => setLabel('Copied'),
      () => setLabel('Not copied'),
    )
  return (
    <button type="button" class="copy" onClick={copy} onBlur={() => setLabel('Copy')}>
      {label}
      <span class="unseen"> {shorten(text)}</span>
    </button>
  )
}

export function TxHash({ chainId, hash }: { chainId: number; hash: string }): JSX.Element {
  const explorer = useChain(chainId).explorerUrl?.replace(/\/+$/, '')
  return (
    <span class="code hash" title={hash}>
      {explorer ? (
        <a href={`${explorer}/tx/${hash}`} target="_blank" rel="noreferrer">
          {shorten(hash)}
        </a>
      ) : (
        shorten(hash)
      )}
      <Copy text={hash} />
    </span>
  )
}
