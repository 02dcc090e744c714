import { expect, test } from 'vitest'
import { inTurns } from './turns.ts'

test("one owner's backlog does not delay another, and each keeps its order", () => {
  expect(inTurns(['a1', 'a2', 'a3', 'b1', 'c1', 'b2'], (item) => item[0])).toEqual(['a1', 'b1', 'c1', 'a2', 'b2', 'a3'])
})
