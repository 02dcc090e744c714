import { numberToHex } from 'viem'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Heads } from './heads.ts'
import { listenForHeads } from './socket.ts'
import { toHead } from './view.ts'

vi.mock('./socket.ts', () => ({ listenForHeads: vi.fn(() => new Promise(() => undefined)) }))

function block(number: number) {
  const hash = numberToHex(number)
  return { number: hash, hash, parentHash: numberToHex(number - 1), timestamp: hash }
}

/** Follows, on a fake clock, a stand-in node that makes a block each second. */
function follow(settings: object) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] })
  const height = () => 1000 + Math.floor(performance.now() / 1000)
  const request = vi.fn(async () => block(height()))
  const heads = new Heads({ request } as never, { id: 1, finalityDepth: 64, wsUrls: [], ...settings } as never)
  const stop = new AbortController()
  void heads.follow(stop.signal)
  onTestFinished(() => {
    stop.abort()
    vi.useRealTimers()
  })
  return { heads, height, request }
}

test('receipts are sought after each new head, although the block time is set too high', async () => {
  const { heads } = follow({ blockTimeMs: 12_000 })
  await vi.advanceTimersByTimeAsync(10_000)
  const seen = { heads: 0, due: 0 }
  heads.onHead(() => seen.heads++)
  heads.onBlockDue(() => seen.due++)
  await vi.advanceTimersByTimeAsync(60_000)
  expect(seen).toEqual({ heads: 15, due: 15 })
})

test('a socket that keeps pushing is left while it is behind, and used again when it has caught up', async () => {
  const { heads, height, request } = follow({ blockTimeMs: 1000, wsUrls: ['ws://127.0.0.1'] })
  const push = vi.mocked(listenForHeads).mock.lastCall?.[2]
  async function pushFor(seconds: number, heightOf: () => number) {
    for (let second = 0; second < seconds; second++) {
      await vi.advanceTimersByTimeAsync(1000)
      push?.(toHead(block(heightOf())) as never)
    }
  }
  await pushFor(5, height)
  const slowFrom = height()
  await pushFor(60, () => Math.floor((slowFrom + height()) / 2))
  expect(heads.last?.number).toBeGreaterThanOrEqual(height() - 1)

  await pushFor(2, height)
  request.mockClear()
  await pushFor(10, height)
  expect([heads.last?.number, request.mock.calls.length]).toEqual([height(), 0])
})
