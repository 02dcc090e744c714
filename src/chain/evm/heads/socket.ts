import { WebSocket } from 'undici'
import type { Hex } from 'viem'
import { type Head, type RawHead, toHead } from './view.ts'

/** Passes on the heads that a node pushes, until its socket closes. A node of another chain is left at once. */
export function listenForHeads(
  url: string,
  chainId: number,
  onHead: (head: Head) => void,
  stop: AbortSignal,
): Promise<void> {
  return new Promise((resolve) => {
    const socket = new WebSocket(url)
    const send = (id: number, method: string, params: unknown[]): void =>
      socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }))
    const close = (): void => {
      stop.removeEventListener('abort', close)
      // Closing a socket that is still connecting raises another error.
      socket.onerror = null
      socket.close()
      resolve()
    }
    stop.addEventListener('abort', close)
    socket.onerror = close
    socket.onclose = close
    socket.onopen = () => send(1, 'eth_chainId', [])
    socket.onmessage = ({ data }) => {
      try {
        const message = JSON.parse(String(data)) as { id?: number; result?: Hex; params?: { result?: RawHead } }
        if (message.id === 1)
          return Number(message.result) === chainId ? send(2, 'eth_subscribe', ['newHeads']) : close()
        const head = toHead(message.params?.result)
        if (head) onHead(head)
      } catch {
        close()
      }
    }
  })
}
