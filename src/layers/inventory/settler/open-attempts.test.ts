import { expect, test } from 'vitest'
import { decisiveAttempt, mayOpenAgain } from './open-attempts.ts'

const chain = { id: 10, heads: {} }
const reverted = { state: 'final', outcome: { ok: false } }
const opened = { state: 'mined', outcome: { ok: true } }
const [sent, dropped] = [{ state: 'sent' }, { state: 'dropped' }]
const names = ['claim:10', 'claim:10:2', 'claim:10:3']

function viewOf(attempts, { by = 'permit', secondsLeft = 600 } = {}) {
  const actions = [
    ...attempts.map((it, index) => ({ ...it, kind: 'claim', chainId: 10, name: names[index] })),
    { ...opened, kind: 'claim', chainId: 100, name: 'claim:100' },
    { ...opened, kind: 'fill', chainId: 10, name: 'fill' },
  ]
  return {
    intent: { funding: { by }, route: { deadline: BigInt(Math.floor(Date.now() / 1000) + secondsLeft) } },
    actions: new Map(actions.map((action) => [action.name, action])),
  }
}

test.each([
  ['one that a reorg let succeed after all', [opened, reverted], 'claim:10'],
  ['one that may still be mined', [sent, reverted], 'claim:10'],
  ['the last that was mined', [reverted, reverted, dropped], 'claim:10:2'],
])('the decisive attempt is %s', (_, attempts, name) => {
  expect(decisiveAttempt(viewOf(attempts), chain.id)?.name).toBe(name)
})

test.each([
  ['after two reverts', true, viewOf([reverted, reverted])],
  ['after three', false, viewOf([reverted, reverted, reverted])],
  ['while one is under way', false, viewOf([reverted, sent])],
  ['past the permit', false, viewOf([reverted], { secondsLeft: -1 })],
  ['for a user operation', false, viewOf([reverted], { by: 'payer' })],
])('another attempt %s: %s', (_, allowed, view) => {
  expect(mayOpenAgain(view, chain)).toBe(allowed)
})
