import { expect, test } from 'vitest'
import { fromStoredJson, toJson, toStoredJson } from './json.ts'
import { routeUpgrades, walletPlanUpgrades } from './upgrades.ts'

test('a route without a format is of the first contracts, also inside a wallet call', () => {
  const route = { id: '1', deadline: 5n }
  const upgraded = { ...route, contractVersion: 1 }
  expect(fromStoredJson(toJson(route), 'route', routeUpgrades)).toEqual(upgraded)
  const plan = { type: 'user-operation', route }
  expect(fromStoredJson(toJson(plan), 'plan', walletPlanUpgrades)).toEqual({
    ...plan,
    contractVersion: 1,
    route: upgraded,
  })
})

test("a value in today's format reads as it was written", () => {
  const route = { id: '1', deadline: 5n, contractVersion: 2 }
  const text = toStoredJson(route, routeUpgrades)
  expect(JSON.parse(text).$format).toBe(2)
  expect(fromStoredJson(text, 'route', routeUpgrades)).toEqual(route)
  expect(route).not.toHaveProperty('$format')
})

test('a newer format is refused by name, also in a column that never had another', () => {
  expect(() => fromStoredJson('{"$format":3}', 'route', routeUpgrades)).toThrow('The stored route has format 3')
  expect(() => fromStoredJson('{"$format":2}', 'progress')).toThrow('reads up to format 1')
})
