import { WebSocket } from 'undici'
import { Endpoint } from '../../chain/evm/rpc/endpoint.ts'
import type { ChainConfig } from '../../config/chain.ts'
import { describeFailure } from '../../domain/failure.ts'
import { type Check, fail, ok, warn } from './check.ts'

function chainIdOverHttp(url: string, timeoutMs: number): Promise<unknown> {
  const endpoint = new Endpoint(url, timeoutMs)
  return endpoint.call('eth_chainId', []).finally(() => endpoint.close())
}

function chainIdOverSocket(url: string, timeoutMs: number): Promise<unknown> {
  const socket = new WebSocket(url)
  return new Promise<string>((resolve, reject) => {
    const giveUp = (): void => reject(new Error('No answer'))
    setTimeout(giveUp, timeoutMs).unref()
    socket.onerror = giveUp
    socket.onopen = () => socket.send(JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'eth_chainId', params: [] }))
    socket.onmessage = ({ data }) => resolve(String(data))
  })
    .then((text) => /"result"\s*:\s*"(\w+)"/.exec(text)?.[1])
    .finally(() => socket.close())
}

/** Asks each URL on its own, as the server would hide a dead one behind the next. URLs hold keys and are not shown. */
export function checkUrls(chain: ChainConfig): Promise<Check[]> {
  const check = async (list: 'rpcUrls' | 'wsUrls', url: string, index: number): Promise<Check> => {
    const [name, ask, report] =
      list === 'rpcUrls' ? (['rpc', chainIdOverHttp, fail] as const) : (['websocket', chainIdOverSocket, warn] as const)
    const label = `${list}[${index}]`
    try {
      const id = Number(await ask(url, chain.rpcTimeoutMs))
      if (id === chain.id) return ok(name, `${label} serves chain ${id}.`)
      return fail('chain-id', `${label} serves chain ${id}, not ${chain.id}.`, `Use a URL for ${chain.name}.`)
    } catch (error) {
      return report(name, `${label}: ${describeFailure(error)}.`, "Check the URL, its key and the provider's status.")
    }
  }
  return Promise.all(
    (['rpcUrls', 'wsUrls'] as const).flatMap((list) => chain[list].map((url, index) => check(list, url, index))),
  )
}
