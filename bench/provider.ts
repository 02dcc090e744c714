import { setTimeout as sleep } from 'node:timers/promises'
import type { Provider } from '../src/devnet/provider.ts'
import { presetPace, realisticLimits } from '../src/devnet/realistic.ts'
import { sum } from '../src/domain/money.ts'
import { createLogger } from '../src/runtime/log.ts'
import type { Database } from '../src/store/database.ts'
import { findIntent } from '../src/store/intents.ts'
import { openDatabase } from '../src/store/open.ts'
import { register } from '../test/deposits/fixtures.ts'
import { request } from '../test/support/blanc.ts'
import { arbitrum, balanceOf, base } from '../test/support/chains.ts'
import { settleByMining } from '../test/support/finality.ts'
import { until } from '../test/support/until.ts'
import type { World } from '../test/support/world.ts'
import { blockTime, watchBlocks } from './latency.ts'
import { drive } from './load.ts'
import { type PacedIntent, pacedIntents } from './paced-intents.ts'
import { fundedPayers, type Payer, type Rig, withRig } from './rig.ts'
import { type SignedIntent, signedIntents } from './signed-intents.ts'
import { skipWait } from './skip-wait.ts'
import { median } from './stats.ts'

type Server = Awaited<ReturnType<Rig['serve']>>
type Calls = { total: number; byMethod: Record<string, number> }
type Scene = { world: World; server: Server; payers: Payer[] }

export type ProviderFigures = {
  idle: Calls
  oneASecond: Awaited<ReturnType<typeof oneASecond>>
  rates: Awaited<ReturnType<typeof tryRate>>[]
  waiting: Calls
}

const chainIds = [base, arbitrum]
const [settleSeconds, quietSeconds, stageSeconds, rateSeconds] = [5, 30, 15, 12]
/** An intent that takes longer from its quote to its fill shows that a queue is growing. */
const patienceMs = 8000

/** Starts counting. The function that it returns gives the calls since, divided by `units`. */
function countCalls(providers: Provider[]): (units: number) => Calls {
  const before = providers.map((provider) => provider.countByMethod())
  return (units) => {
    const byMethod: Record<string, number> = {}
    for (const [index, provider] of providers.entries())
      for (const [method, count] of Object.entries(provider.countByMethod()))
        if (count > (before[index]?.[method] ?? 0))
          byMethod[method] = (byMethod[method] ?? 0) + (count - (before[index]?.[method] ?? 0)) / units
    return { total: Object.values(byMethod).reduce((a, b) => a + b, 0), byMethod }
  }
}

async function quietCallsPerSecond({ devnet }: World): Promise<Calls> {
  await sleep(settleSeconds * 1000)
  const calls = countCalls([devnet.provider(arbitrum)])
  await sleep(quietSeconds * 1000)
  return calls(quietSeconds)
}

/** Runs `work`, and throws unless the payers' balances rose by what the server accepted and called filled. */
async function delivering(scene: Scene, work: () => Promise<{ amount: bigint }[]>): Promise<void> {
  const chain = scene.world.chain(arbitrum)
  const held = async (): Promise<bigint> =>
    sum(await Promise.all(scene.payers.map(({ address }) => balanceOf(chain, 'ETH', address))))
  const had = await held()
  const owed = sum((await work()).map(({ amount }) => amount))
  await until(async () => (await held()) - had === owed, 'the balances to show every accepted intent')
}

const acceptedOf = (intents: PacedIntent[]): { amount: bigint }[] => intents.flatMap(({ accepted }) => accepted ?? [])

/** In the third stage, each second brings a new intent, a fill that becomes final and a release that does. */
async function oneASecond(scene: Scene, db: Database) {
  const { world, server, payers } = scene
  const providers = chainIds.map(world.devnet.provider)
  const [origin, destination] = [watchBlocks(world.chain(base)), watchBlocks(world.chain(arbitrum))]
  const intents: PacedIntent[] = []
  const stages: Calls[] = []
  const allCalls = countCalls(providers)
  await delivering(scene, async () => {
    for (let stage = 0, lastMs = 0; stage < 3; stage++) {
      if (stage > 0) await skipWait(world, db, lastMs)
      const calls = countCalls(providers)
      const startedAt = performance.now()
      intents.push(...(await pacedIntents(server, payers, 1, stageSeconds)))
      // Less an origin block, since nothing is filled before that.
      lastMs = performance.now() - startedAt - presetPace(base).blockTimeMs
      stages.push(calls(stageSeconds))
    }
    return acceptedOf(intents)
  }).finally(() => [origin, destination].map((watcher) => watcher.stop()))
  const stored = await Promise.all(intents.map(({ accepted }) => accepted && findIntent(db, accepted.id)))
  const completed = stored.filter((intent) => intent?.progress.status === 'COMPLETED').length
  await settleByMining(world, db)

  const fills = intents.flatMap(({ fill }) => fill ?? [])
  const waitOf = (submittedAt: number): number => destination.nextAfter(origin.nextAfter(submittedAt)) - submittedAt
  return {
    notFilled: intents.length - fills.length,
    stages,
    completedInLastStage: completed / stageSeconds,
    wholeRun: allCalls(intents.length),
    fillP50Ms: median(fills.map(({ submittedAt, filledAt }) => filledAt - submittedAt)),
    blockWaitP50Ms: median(fills.map(({ submittedAt }) => waitOf(submittedAt))),
    beyondBlocksP50Ms: median(fills.map(({ submittedAt, filledAt }) => filledAt - submittedAt - waitOf(submittedAt))),
  }
}

async function tryRate(scene: Scene, perSecond: number) {
  const providers = chainIds.map(scene.world.devnet.provider)
  const tooMany = (): number => providers.reduce((total, provider) => total + provider.refused(), 0)
  const [calls, tooManyBefore] = [countCalls(providers), tooMany()]
  let intents: PacedIntent[] = []
  await delivering(scene, async () => {
    intents = await pacedIntents(scene.server, scene.payers, perSecond, rateSeconds)
    return acceptedOf(intents)
  })
  const times = intents.flatMap(({ fill }) => (fill ? fill.filledAt - fill.askedAt : []))
  const accepted = acceptedOf(intents).length
  const inTime = times.filter((ms) => ms <= patienceMs).length
  return {
    perSecond,
    accepted,
    refused: intents.length - accepted,
    late: accepted - inTime,
    isKept: inTime === intents.length,
    slowestMs: Math.max(...times),
    answered429: tooMany() - tooManyBefore,
    callsEach: calls(intents.length),
  }
}

/** Adds fills with the limits lifted, on a server that has not learnt them, and then puts the limits back. */
async function addFills(scene: Scene, { serve }: Rig, count: number): Promise<string> {
  const setLimits = (limits: Provider['limits']): void => {
    for (const id of chainIds) Object.assign(scene.world.devnet.provider(id).limits, limits)
  }
  await scene.server.stop()
  setLimits({ delayMs: 0, callsPerSecond: Number.POSITIVE_INFINITY })
  scene.server = await serve()
  const intents: SignedIntent[] = []
  await delivering(scene, async () => {
    // A hundred at a time, so that no quote expires before its submit.
    while (intents.length < count) {
      const some = await signedIntents(scene.server, scene.payers, Math.min(100, count - intents.length))
      await drive(scene.server, (index) => some[index]?.submit)
      intents.push(...some)
    }
    return intents
  })
  setLimits(realisticLimits)
  return intents[0]?.id as string
}

/** On the realistic devnet, with ten deposit addresses throughout. */
export function measureProvider(): Promise<ProviderFigures> {
  return withRig({ chainIds, realistic: true, blockTime }, async (rig) => {
    const { world } = rig
    for (const chain of world.config.chains) Object.assign(chain, presetPace(chain.id))
    const [payers, server] = await Promise.all([fundedPayers(world, 20), rig.serve()])
    const scene = { world, server, payers }
    await Promise.all(Array.from({ length: 10 }, () => register(server)))
    const noted = <Figures>(name: string, figures: Figures): Figures => {
      console.error(
        `  ${name}: ${JSON.stringify(figures, (_key, value) => (typeof value === 'number' ? Math.round(value * 100) / 100 : value))}`,
      )
      return figures
    }

    const idle = noted('Idle', await quietCallsPerSecond(world))
    const db = await openDatabase(world.database.url, { log: createLogger('silent') })
    const steady = noted('One a second', await oneASecond(scene, db).finally(() => db.close()))
    const rates = [noted('Rate', await tryRate(scene, 5))]
    rates.push(noted('Rate', await tryRate(scene, rates[0]?.isKept ? 10 : 2)))
    const id = await addFills(scene, rig, 1000 - rates.reduce((total, { accepted }) => total + accepted, 0))
    const waiting = noted('Waiting', await quietCallsPerSecond(world))
    const { status } = (await request(scene.server, `/intents/${id}`)).body
    if (status !== 'FILLED') throw new Error(`The fills were to be awaiting finality, and one is ${status}.`)
    return { idle, oneASecond: steady, rates, waiting }
  })
}
