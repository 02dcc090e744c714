import { describe, expect, it } from 'vitest'
import { chainBridges } from '../layers/config.ts'
import { rebalancing } from './bridges.ts'

const target = { chainId: 1, token: 'USDC', min: 500, target: 1000 }
const problems = (result: { error?: { issues: { path: PropertyKey[]; message: string }[] } }) =>
  result.error?.issues.map(({ path, message }) => `${path.join('.')} ${message}`)

describe('the config of bridges and rebalancing', () => {
  it('reads a target alike in any spelling', () => {
    const spelled = { chainId: 1, token: ' usdc ', min: '500', target: ' 1000' }
    expect(rebalancing.parse({ targets: [spelled] })).toEqual(rebalancing.parse({ targets: [target] }))
  })

  it('names a minimum above its target, and what is listed twice', () => {
    const check = (...targets: object[]) => problems(rebalancing.safeParse({ targets }))
    expect(check({ ...target, min: 1001 })).toEqual(['targets.0.min is above the target'])
    expect(check(target, { ...target, token: 'usdc' })).toEqual(['targets.1 is listed twice'])
    const oft = { token: `0x${'a'.repeat(40)}`, address: `0x${'b'.repeat(40)}` }
    const ofts = [oft, { ...oft, token: `0x${'A'.repeat(40)}` }]
    expect(problems(chainBridges.safeParse({ layerZero: { eid: 1, ofts } }))).toEqual([
      'layerZero.ofts lists a token twice',
    ])
  })
})
