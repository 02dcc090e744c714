import { expect, test } from 'vitest'
import { Pace } from './pace.ts'

const arbitrum = { blockTimeMs: 250, finalityDepth: 1200 }
const base = { blockTimeMs: 2000, finalityDepth: 150 }

/** Follows a chain for two minutes on a clock of its own. Gives the second minute's polls, and how late they saw blocks. */
function follow(timing, { isWaiting = false, haltsAt = Number.POSITIVE_INFINITY, offsetMs = 0 }) {
  const pace = new Pace(timing)
  const heightAt = (at: number) => Math.floor((Math.min(at, haltsAt) + offsetMs) / timing.blockTimeMs)
  const delays: number[] = []
  let polls = 0
  for (let now = 0, seen = 0; now < 120_000; now = Math.max(now + 100, pace.nextPollAt())) {
    pace.notePoll(now)
    pace.noteHead(heightAt(now), now)
    if (isWaiting) pace.want()
    if (now >= 60_000) polls++
    if (now >= 60_000 && heightAt(now) > seen) delays.push(now + offsetMs - (seen + 1) * timing.blockTimeMs)
    seen = heightAt(now)
  }
  return { polls, latestMs: Math.max(...delays) }
}

test('quick blocks are skipped unless a payer waits', () => {
  expect(follow(arbitrum, {}).polls).toBe(24)
  expect(follow(arbitrum, { isWaiting: true }).latestMs).toBeLessThan(250)
})

test.each([0, 333, 1000, 1999])('slow blocks are asked for when they are due, at an offset of %i ms', (offsetMs) => {
  const { polls, latestMs } = follow(base, { isWaiting: true, offsetMs })
  expect(polls).toBeLessThanOrEqual(45)
  expect(latestMs).toBeLessThanOrEqual(200)
})

test.each([arbitrum, base])('a halted chain is polled ever more seldom, with blocks of $blockTimeMs ms', (timing) => {
  expect(follow(timing, { haltsAt: 10_000 }).polls).toBeLessThanOrEqual(7)
  expect(follow(timing, { haltsAt: 10_000, isWaiting: true }).polls).toBeLessThanOrEqual(13)
})

test('a transaction wakes a chain that mines on demand', () => {
  const pace = new Pace(arbitrum)
  for (const at of [0, 60_000]) {
    pace.notePoll(at)
    pace.noteHead(7, at)
  }
  expect(pace.nextPollAt()).toBe(70_000)
  pace.noteBroadcast(61_000)
  pace.want()
  pace.notePoll(61_000)
  pace.noteHead(7, 61_000)
  expect(pace.nextPollAt()).toBe(61_125)
})
