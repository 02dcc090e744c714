import { callsEach } from './cost.ts'
import { measureDeposits } from './deposits.ts'
import { compareEncodings, encodingRow } from './encoding.ts'
import { gasPerIntent } from './gas.ts'
import { blockLatency, instantLatency } from './latency.ts'
import { memoryOverTime } from './memory.ts'
import { planningTime } from './planning.ts'
import { ratesOnPostgres } from './postgres.ts'
import { measureProvider } from './provider.ts'
import { providerRows } from './provider-rows.ts'
import { measureRates, type Rates } from './rates.ts'
import { type RequestRate, withEcho } from './requests.ts'
import { swapQuoteTime } from './swap.ts'
import { atLeast, atMost, figure, type Row } from './table.ts'
import { measureWebhooks, type WebhookRates } from './webhooks.ts'

/** `figures` go to the JSON file, and `rows` to the table. */
export type Section = () => Promise<{ figures: unknown; rows: Row[] }>

const [fewer, more] = [100_000, 1_000_000]
const perSecond = (rate: number): string => `${figure(rate)}/s`
const ms = (time: number): string => `${figure(time)} ms`

function againstEcho(name: string, { perSecond: rate, echoPerSecond, ratio }: RequestRate, least?: number): Row {
  return { name, measured: perSecond(rate), baseline: perSecond(echoPerSecond), ...atLeast(ratio, least) }
}

function rateRows({ quotes, newAccountQuotes, statusReads, completed }: Rates): Row[] {
  return [
    againstEcho('Quotes, one account', quotes, 0.2),
    againstEcho('Quotes, a new account each', newAccountQuotes, 0.07),
    againstEcho('Status reads', statusReads, 0.45),
    {
      name: 'Intents COMPLETED',
      measured: perSecond(completed.perSecond),
      baseline: perSecond(completed.transfersPerSecond),
      ...atLeast(completed.ratio, 0.1),
    },
  ]
}

function webhookRow(name: string, { deliveredPerSecond, plainPostsPerSecond, ratio }: WebhookRates): Row {
  return {
    name,
    measured: perSecond(deliveredPerSecond),
    baseline: perSecond(plainPostsPerSecond),
    ...atLeast(ratio, 0.3),
  }
}

/** Compares ratios and not rates, as the two runs are minutes apart and each has its own baseline. */
function atScale(large: Row, small: Row): Row {
  const { name, measured, value = Number.NaN } = large
  return {
    name: `${name}, 1,000,000 stored`,
    measured,
    baseline: small.measured,
    ...atLeast(value / (small.value ?? 0), 0.9),
  }
}

export const sections: Record<string, Section> = {
  async rates() {
    const [small, large] = await withEcho(async (echo) => [
      await measureRates(echo, fewer),
      await measureRates(echo, more),
    ])
    const rows = rateRows(small)
    const peakMb = Math.max(small.memory.peakMb, large.memory.peakMb)
    return {
      figures: [small, large],
      rows: [
        ...rows,
        ...rateRows(large).map((row, index) => atScale(row, rows[index] as Row)),
        {
          name: 'Console, slowest answer, 1,000,000 stored',
          ...atMost(Math.max(...Object.values(large.console)), 200, ' ms'),
        },
        { name: 'Memory, peak over these runs', ...atMost(peakMb, 300, ' MB') },
      ],
    }
  },

  async memory() {
    const figures = await memoryOverTime(160)
    const measured = `${figures.peakMbByQuarter.map(figure).join(', ')} MB`
    return {
      figures,
      rows: [{ name: 'Memory by quarter, 160 s of load', measured, ...atMost(figures.peakMb, 300, ' MB') }],
    }
  },

  async latency() {
    const instant = await instantLatency(200)
    const [escrowed, onCredit] = [await blockLatency(100, false), await blockLatency(100, true)]
    return {
      figures: { instant, escrowed, onCredit },
      rows: [
        {
          name: 'Submit to FILLED, p50, instant mining',
          measured: ms(instant.p50Ms),
          baseline: ms(instant.twoTransfersP50Ms),
          ...atMost(instant.ratio, 2),
        },
        {
          name: 'Submit to FILLED, p50, timed blocks',
          measured: ms(escrowed.p50Ms),
          baseline: ms(escrowed.blockWaitP50Ms),
          ...atMost(escrowed.beyondBlocksP50Ms, 100, ' ms over'),
        },
        { name: 'Submit to FILLED, p95, on credit', ...atMost(onCredit.p95Ms, 500, ' ms') },
      ],
    }
  },

  async gas() {
    const figures = await gasPerIntent()
    return {
      figures,
      rows: [
        { name: 'Gas per intent, singly', ...atMost(figures.singly.perIntent) },
        { name: 'Gas per intent, in batches of 20', ...atMost(figures.inBatchesOf20.perIntent, 232_000) },
      ],
    }
  },

  async webhooks() {
    const [small, large] = [
      await measureWebhooks({ storedEvents: fewer }),
      await measureWebhooks({ storedEvents: more }),
    ]
    const postgres = await measureWebhooks({ dialect: 'postgres' })
    const row = webhookRow('Webhooks delivered', small)
    return {
      figures: { small, large, postgres },
      rows: [row, atScale(webhookRow(row.name, large), row), webhookRow('Webhooks delivered, PostgreSQL', postgres)],
    }
  },

  async planning() {
    const [planning, swap] = [await planningTime(500), await swapQuoteTime(200)]
    return {
      figures: { planning, swap },
      rows: [
        { name: 'Planning over 10 chains of 10 tokens, p50', ...atMost(planning.p50Ms, 5, ' ms') },
        { name: 'Wallet swap quote, p50', ...atMost(swap.p50Ms, 30, ' ms') },
      ],
    }
  },

  async encoding() {
    const figures = compareEncodings()
    return { figures, rows: figures.map(encodingRow) }
  },

  async deposits() {
    const figures = await measureDeposits()
    return {
      figures,
      rows: figures.flatMap(({ addresses, callsPerBlock, deliveryMs }) => [
        { name: `RPC calls a block, ${figure(addresses)} deposit addresses`, ...atMost(callsPerBlock) },
        { name: `Deposit to delivery, p50, ${figure(addresses)} addresses`, ...atMost(deliveryMs.median, 1000, ' ms') },
      ]),
    }
  },

  async provider() {
    const figures = await measureProvider()
    return { figures, rows: providerRows(figures) }
  },

  async postgres() {
    const [rates, calls] = [await withEcho(ratesOnPostgres), await callsEach(1000)]
    return {
      figures: { rates, calls },
      rows: [
        ...rates.flatMap(({ apiProcesses, quotes, statusReads, completed }) => [
          againstEcho(`PostgreSQL, ${apiProcesses} API: quotes`, quotes),
          againstEcho(`PostgreSQL, ${apiProcesses} API: status reads`, statusReads),
          { name: `PostgreSQL, ${apiProcesses} API: intents COMPLETED`, measured: perSecond(completed.perSecond) },
        ]),
        ...Object.entries(calls).map(([name, { queries, rpcCalls }]) => ({
          name: `PostgreSQL: queries and RPC calls for each ${name}`,
          measured: `${figure(queries)} and ${figure(rpcCalls)}`,
        })),
      ],
    }
  },
}
