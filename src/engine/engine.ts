import type { Chains } from '../chain/evm/chain.ts'
import type { Config } from '../config/schema.ts'
import { isFinal, ownerOf } from '../domain/intent.ts'
import { type Closure, distinctClosures } from '../domain/lane.ts'
import type { Stake } from '../domain/stake.ts'
import type { Logger } from '../runtime/log.ts'
import type { BackgroundJob } from '../runtime/loop.ts'
import { onActionChange, outcomesTopic, signedTopic } from '../store/actions.ts'
import { storeClosures } from '../store/closures.ts'
import type { Database } from '../store/database.ts'
import { commitStep, type Step } from '../store/intent-steps.ts'
import { findIntent, findIntentState, intentTopic, markOf, scanUnfinished } from '../store/intents.ts'
import { toJson } from '../store/json.ts'
import { storedStakes } from '../store/stakes.ts'
import { followerJob } from './follower/follower.ts'
import type { Facts, NextStep, Row } from './follower/kind.ts'
import { type IntentView, type Settlers, settlerFor, viewOf } from './settler.ts'
import { areSameStakes, ensureStakes, stillCounted } from './stakes.ts'

type EngineDeps = { db: Database; chains: Chains; config: Pick<Config, 'credit'>; settlers: Settlers; log: Logger }

type IntentFacts = Facts & {
  view: IntentView
  /** Its stakes in the database at a version, so that they are read only after someone else's step. */
  stored: { version: number; stakes: readonly Stake[] }
}

const recheckMs = 1000
/** An intent that is older than this when it is first read may have had a life that its rows do not show. */
const newForMs = 5000

async function readIntent(
  db: Database,
  id: string,
  { known, heldSince }: { known: IntentFacts | undefined; heldSince: number },
): Promise<IntentFacts | undefined> {
  // The intent is read before its actions. If a step lands between the two, the version is stale and nothing commits.
  const state = known && (await findIntentState(db, id))
  const intent = known && state ? { ...known.view.intent, ...state } : await findIntent(db, id)
  if (!intent || isFinal(intent.progress.status)) return undefined
  const { version, createdAt, route } = intent
  const inherited = known
    ? known.view.inherited || version < known.view.intent.version
    : version > 1 || createdAt <= Math.max(heldSince, Date.now() - newForMs)
  const view = { ...(await viewOf(db, intent)), inherited }
  const stored =
    known?.stored.version === version
      ? known.stored
      : { version, stakes: version > 1 ? await storedStakes(db, id) : [] }
  return { view, stored, projectId: route.projectId, mark: markOf(version, [...view.actions.values()]) }
}

/** Undefined if the step changes nothing. */
function commitOf({ db, settlers, log }: EngineDeps, facts: IntentFacts, step: Step): NextStep['commit'] {
  const { view, stored } = facts
  const { intent } = view
  const stakes = settlers[intent.route.layer]?.stakes?.(view, step) ?? []
  const acts = (step.queue?.length ?? 0) + (step.drop?.length ?? 0) > 0
  const isSame = toJson(step.progress) === toJson(intent.progress)
  if (!acts && isSame && areSameStakes(stakes, stillCounted(view, stored.stakes))) return undefined
  return async () => {
    const next = await commitStep(db, intent, step, areSameStakes(stakes, stored.stakes) ? undefined : stakes)
    if (!next) return
    facts.stored = { version: next.version, stakes }
    const { status, failureReason } = step.progress
    if (status !== intent.progress.status) log.info({ intentId: intent.id, status, failureReason }, 'Intent changed')
  }
}

async function advanceIntent(deps: EngineDeps, facts: IntentFacts): Promise<NextStep> {
  const { route, progress } = facts.view.intent
  try {
    const step = await settlerFor(deps.settlers, route.layer).advance(facts.view)
    const wait = step.awaitsBlocks ? { awaitsBlocks: true } : { waitMs: Math.max(recheckMs, step.idleMs ?? 0) }
    return { ...wait, commit: commitOf(deps, facts, step) }
  } catch (error) {
    // Its stakes need no chain. Left stale, they would hold up other intents for as long as one of its chains is down.
    const commit = commitOf(deps, facts, { progress })
    if (commit) return { commit }
    throw error
  }
}

/** Follows every unfinished intent. */
export function engineJob(deps: EngineDeps): BackgroundJob {
  const { db, chains, config, settlers, log } = deps
  const closuresOf = (intents: IntentFacts[]): Closure[] =>
    distinctClosures(intents.flatMap(({ view }) => settlers[view.intent.route.layer]?.closures?.(view) ?? []))
  let hasStakes = false
  return followerJob<Row, IntentFacts>({
    name: 'engine',
    noun: 'intent',
    log,
    intervalMs: 250,
    wakeOn: (wake) => [
      db.listen(intentTopic, (id) => wake.row({ id })),
      ...(config.credit ? [outcomesTopic, signedTopic] : [outcomesTopic]).map((topic) =>
        onActionChange(db, ownerOf, (id) => wake.row({ id }), topic),
      ),
      ...[...chains.values()].map((chain) => chain.heads.onHead(wake.block)),
    ],
    async list() {
      if (!hasStakes) await ensureStakes(db, settlers, config.credit !== undefined)
      hasStakes = true
      return [...(await scanUnfinished(db))].map(([id, mark]) => ({ id, mark }))
    },
    read: ({ id }, before) => readIntent(db, id, before),
    advance: (facts) => advanceIntent(deps, facts),
    review: (overview) =>
      storeClosures(db, new Map([...overview].map(([partition, intents]) => [partition, closuresOf(intents)]))),
  })
}
