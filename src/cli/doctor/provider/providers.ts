import { setTimeout as sleep } from 'node:timers/promises'
import { Endpoint } from '../../../chain/evm/rpc/endpoint.ts'
import type { ChainConfig } from '../../../config/chain.ts'
import { attempt, type Check } from '../check.ts'
import { needs, type Provider } from './needs.ts'
import { checkRate, isLimit } from './rate.ts'

const windowMs = 1000
const longestWaitMs = 5000
const mostTries = 3

/** A provider's rate limit says nothing of a method, so the call waits its turn. */
async function askPatiently(endpoint: Endpoint, method: string, params: unknown[]): Promise<unknown> {
  for (let tries = 1; ; tries++) {
    try {
      return await endpoint.call(method, params)
    } catch (error) {
      if (!isLimit(error) || tries === mostTries) throw error
      await sleep(Math.min(longestWaitMs, Math.max(windowMs, error.retryAfterMs ?? 0)))
    }
  }
}

async function checkProvider(chain: ChainConfig, endpoint: Endpoint, index: number): Promise<Check[]> {
  const label = `rpcUrls[${index}]`
  const ask: Provider['ask'] = (method, params) => askPatiently(endpoint, method, params)
  // A URL that is dead or serves another chain has been reported already.
  if ((await ask('eth_chainId', []).then(Number, () => undefined)) !== chain.id) return []
  const provider = { label, chain, ask, height: Number(await ask('eth_blockNumber', [])) }
  const checks: Check[] = []
  for (const need of needs) checks.push(await need(provider))
  const { rpcCallsPerSecond: limits } = chain
  const configured = (Array.isArray(limits) ? limits[index] : limits) ?? undefined
  // The calls so far must not count against the burst.
  await sleep(windowMs)
  return [...checks, await checkRate(label, (method) => endpoint.call(method, []), configured)]
}

/** Tries each URL on its own, one call at a time but for a last burst. Run it after the checks that share its limit. */
export async function checkProviders(chain: ChainConfig): Promise<Check[]> {
  const found = await Promise.all(
    chain.rpcUrls.map((url, index) => {
      const endpoint = new Endpoint(url, chain.rpcTimeoutMs)
      const run = (): Promise<Check[]> => checkProvider(chain, endpoint, index).finally(() => endpoint.close())
      return attempt('provider', `Check rpcUrls[${index}] and its provider's status.`, run)
    }),
  )
  return found.flat().map((check) => ({ ...check, chainId: chain.id }))
}
