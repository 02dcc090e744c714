import { setTimeout as sleep } from 'node:timers/promises'
import type { Random } from './random.ts'
import { count, type Setting } from './workload.ts'

type Server = { url: string; apiKey: string }

/** Repeats a request on random nodes until one gives an answer below 500, as a client behind a load balancer would. */
export function patientClient({ apiUrls, late }: Setting, apiKey: string, random: Random, problems: string[]) {
  return async <Answer extends { status: number; body?: { message?: string } }>(
    ask: (server: Server) => Promise<Answer>,
  ) => {
    const giveUpAt = Date.now() + 90_000
    const causes: Record<string, number> = {}
    for (;;) {
      late.throwIfAborted()
      const answer = await ask({ url: random.pick(apiUrls()), apiKey }).catch(() => undefined)
      if (answer && answer.status < 500) return answer
      if (answer && answer.status !== 503) problems.push(`A server answered ${JSON.stringify(answer)}`)
      count(causes, answer?.body?.message ?? 'No answer')
      if (answer && Date.now() > giveUpAt) throw new Error(`A request was put off for good: ${JSON.stringify(causes)}`)
      await sleep(300)
    }
  }
}
