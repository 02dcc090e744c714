import { realisticLimits } from '../src/devnet/realistic.ts'
import type { ProviderFigures } from './provider.ts'
import { atLeast, atMost, figure, type Row } from './table.ts'

export function providerRows({ idle, waiting, oneASecond, rates }: ProviderFigures): Row[] {
  const { notFilled, stages, completedInLastStage, fillP50Ms, blockWaitP50Ms, beyondBlocksP50Ms } = oneASecond
  const steady = stages.at(-1)?.total ?? Number.NaN
  // An intent that was refused costs few calls and no time, and must not pass for a good one.
  const ifAllFilled = notFilled > 0 ? { measured: `${notFilled} not filled`, met: false } : {}
  const kept = rates.filter(({ isKept }) => isKept).map(({ perSecond }) => perSecond)
  return [
    { name: 'Calls a second on Arbitrum, idle', ...atMost(idle.total, 2) },
    { name: 'The same with 1,000 fills awaiting finality', ...atMost(waiting.total, 3) },
    {
      name: 'Calls for each intent, at one a second',
      measured: `${figure(100 * completedInLastStage)}% as many COMPLETED`,
      ...atMost(steady, 20),
      // Without releases that became final in it, the stage was not steady use.
      ...(completedInLastStage < 0.5 && { met: false }),
      ...ifAllFilled,
    },
    {
      name: 'Intents a second at 25 calls a second, none refused',
      measured: rates
        .map(({ perSecond, refused, late }) => `${perSecond}/s: ${refused} refused, ${late} late`)
        .join('; '),
      ...atLeast(Math.max(0, ...kept), 5),
    },
    {
      name: 'Submit to FILLED, p50, 100 ms away',
      measured: `${figure(fillP50Ms)} ms`,
      baseline: `${figure(blockWaitP50Ms)} ms`,
      ...atMost(beyondBlocksP50Ms / realisticLimits.delayMs, 4, ' round trips over'),
      ...ifAllFilled,
    },
  ]
}
