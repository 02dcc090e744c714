import { setTimeout as sleep } from 'node:timers/promises'
import type { Random } from './random.ts'

/** Repeats a request on random nodes until one gives an answer below 500, as a client behind a load balancer would. */
export async function patiently<Answer extends { status: number }>(
  { apiUrls, random, late }: { apiUrls: () => string[]; random: Random; late: AbortSignal },
  ask: (url: string) => Promise<Answer>,
  onServerError: (answer: Answer) => void,
) {
  for (;;) {
    late.throwIfAborted()
    const answer = await ask(random.pick(apiUrls())).catch(() => undefined)
    if (answer && answer.status < 500) return answer
    if (answer && answer.status !== 503) onServerError(answer)
    await sleep(150)
  }
}
