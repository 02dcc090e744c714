import { afterEach, expect, test, vi } from 'vitest'
import { BelayError } from '../../domain/errors.ts'
import { Holdups } from './holdups.ts'

afterEach(() => vi.useRealTimers())

const waiting = (id, changes = {}) => ({ id, projectId: 'a', chainId: 1, detail: { waitingSince: 1 }, ...changes })

test("a closed lane's answer serves the other deposits that wait for it, for a while", () => {
  vi.useFakeTimers()
  const holdups = new Holdups()
  const refusal = new BelayError('lane-closed', 'Closed.')
  holdups.note(waiting('first'), refusal)
  expect(holdups.of(waiting('second'))).toBe(refusal)
  for (const other of [waiting('first'), waiting('new', { detail: {} }), waiting('elsewhere', { chainId: 2 })])
    expect(holdups.of(other)).toBeUndefined()
  vi.advanceTimersByTime(5000)
  expect(holdups.of(waiting('second'))).toBeUndefined()
})

test("one payer's limit holds up nobody else", () => {
  const holdups = new Holdups()
  holdups.note(waiting('first'), new BelayError('rate-limited', 'Over a cap.'))
  expect(holdups.of(waiting('second'))).toBeUndefined()
})
