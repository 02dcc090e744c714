import type { JSX } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { Quantity } from '../ui/values.tsx'
import type { Playground } from '../wire.ts'
import { type Asset, balanceOf, inTokens, type Swap } from './swap.ts'

export function assetsOf({ chains }: Playground): Asset[] {
  return chains.flatMap((chain) => chain.tokens.map((token) => ({ chain, token })))
}

type Props = {
  label: string
  assets: Asset[]
  asset: Asset
  account: Swap['account']
  /** The balance is read again whenever this changes. */
  revision: unknown
  onChange(asset: Asset): void
}

export function AssetField({ label, assets, asset, account, revision, onChange }: Props): JSX.Element {
  const [balance, setBalance] = useState<JSX.Element | string>('…')
  useEffect(() => {
    let current = true
    balanceOf(account, asset).then(
      (amount) => current && setBalance(<Quantity exact={inTokens(amount, asset)} />),
      () => current && setBalance('unknown'),
    )
    return () => {
      current = false
    }
  }, [account, asset, revision])

  return (
    <div>
      <label>
        {label}
        <select
          value={assets.indexOf(asset)}
          onChange={(event) => onChange(assets[event.currentTarget.selectedIndex] ?? asset)}
        >
          {assets.map(({ chain, token }, index) => (
            <option key={index} value={index}>
              {`${token.symbol} on ${chain.name}`}
            </option>
          ))}
        </select>
      </label>
      <p class="muted hint">Balance {balance}</p>
    </div>
  )
}
