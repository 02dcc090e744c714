import { fork } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import type { Address } from 'viem'
import { type LoadRequest, rateOf, type Target } from './load.ts'
import { quoteRequest, type ServerProcess } from './rig.ts'
import { median, repeat } from './stats.ts'

export type RequestRate = { perSecond: number; echoPerSecond: number; ratio: number; cpuMsEach: number }

export type Echo = Target

export async function withEcho<Result>(work: (echo: Echo) => Promise<Result>): Promise<Result> {
  const child = fork(fileURLToPath(new URL('echo-server.ts', import.meta.url)))
  const [url] = await once(child, 'message')
  return work({ urls: [url], apiKey: 'none' }).finally(() => child.kill())
}

const rounds = 3
const roundSeconds = 2
/** V8 takes about this long to optimize a request's path. */
const warmUpRounds = 2

/** The server and the echo take turns, so that both see the same machine. Each figure is the median of the rounds. */
export async function requestRate(
  server: Target & Pick<ServerProcess, 'cpuMs'>,
  echo: Echo,
  next: (index: number) => LoadRequest | undefined,
): Promise<RequestRate> {
  const anyone: Address = `0x${'ab'.repeat(20)}`
  const samples = await repeat(rounds, warmUpRounds, async () => {
    const echoPerSecond = await rateOf(echo, roundSeconds, (index) => quoteRequest(anyone, index))
    const [cpuBefore, startedAt] = [server.cpuMs(), performance.now()]
    const perSecond = await rateOf(server, roundSeconds, next)
    const cpuMsEach = (server.cpuMs() - cpuBefore) / ((perSecond * (performance.now() - startedAt)) / 1000)
    return { perSecond, echoPerSecond, ratio: perSecond / echoPerSecond, cpuMsEach }
  })
  const middle = (key: keyof RequestRate): number => median(samples.map((sample) => sample[key]))
  return {
    perSecond: middle('perSecond'),
    echoPerSecond: middle('echoPerSecond'),
    ratio: middle('ratio'),
    cpuMsEach: middle('cpuMsEach'),
  }
}
