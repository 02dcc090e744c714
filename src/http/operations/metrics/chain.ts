import { type Address, formatEther, formatUnits } from 'viem'
import { type Chain, findToken } from '../../../chain/evm/chain.ts'
import { readFunds } from '../../../chain/evm/funds.ts'
import { type Answers, readMerged } from '../../../chain/evm/merged-reads.ts'
import { priceOf, priceReads } from '../../../chain/evm/prices.ts'
import type { TokenConfig } from '../../../config/chain.ts'
import type { Config } from '../../../config/schema.ts'
import type { Lanes } from '../../../routing/lanes.ts'
import type { Sample, Source } from './source.ts'

function hasPrice({ config }: Chain, token: TokenConfig, answers: Answers): boolean {
  try {
    return priceOf(config, token, answers, Date.now()).usd > 0n
  } catch {
    return false
  }
}

export function lanesSource(chain: Chain, lanes: Lanes): Source {
  async function read(): Promise<Sample[]> {
    const closures = await lanes.report(chain)
    const samples = closures.map(({ token, stops, cause }): Sample => {
      const symbol = token ? (findToken(chain, token)?.symbol ?? token) : ''
      return ['belay_lane_closed', 1, { chain: chain.id, token: symbol, stops, cause }]
    })
    const open: Sample = ['belay_lane_closed', 0, { chain: chain.id, token: '', stops: '', cause: '' }]
    return samples.length > 0 ? samples : [open]
  }
  return { name: `lanes:${chain.id}`, read }
}

export function chainSource(chain: Chain, senders: Address[], rebalancing: Config['rebalancing']): Source {
  const { config } = chain
  const labels = { chain: chain.id }

  function stockSamples(token: TokenConfig, amount: bigint): Sample[] {
    const tokenLabels = { ...labels, token: token.symbol }
    const target = rebalancing?.targets.find(
      (entry) => entry.chainId === chain.id && entry.token === token.symbol.toUpperCase(),
    )
    const held: Sample = ['belay_inventory', Number(formatUnits(amount, token.decimals)), tokenLabels]
    return target ? [held, ['belay_inventory_min', Number(target.min), tokenLabels]] : [held]
  }

  async function read(): Promise<Sample[]> {
    const [head, { inventory, gas }, prices] = await Promise.all([
      chain.heads.current(),
      readFunds(chain, senders),
      readMerged(chain, priceReads(config, config.tokens)),
    ])
    return [
      ['belay_head_lag_seconds', Math.max(0, Date.now() / 1000 - head.timestamp), labels],
      ['belay_gas_balance_min', Number(config.minGasBalance), labels],
      ...gas.map(
        ({ holder, amount }): Sample => ['belay_gas_balance', Number(formatEther(amount)), { ...labels, key: holder }],
      ),
      ...inventory.flatMap(({ token, balance }) => (token.stocked ? stockSamples(token, balance.amount) : [])),
      ...config.tokens.map(
        (token): Sample => [
          'belay_price_available',
          Number(hasPrice(chain, token, prices)),
          { ...labels, token: token.symbol },
        ],
      ),
    ]
  }
  return { name: `chain:${chain.id}`, read }
}
