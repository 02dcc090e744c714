import { devServerKeys } from '../../src/cli/wiring/dev-project.ts'
import { pickyRecipient } from '../faults/picky-recipient.ts'
import { arbitrum, base, fund, newAccount, usdc } from '../support/chains.ts'
import { intentRequest, reach, submit } from '../support/intents.ts'
import { startWorld, type World, type WorldOptions } from '../support/world.ts'

export const adminToken = 'a-long-enough-admin-token-for-tests'

/** As in production, the admin routes need the token. Arbitrum's USDC is below its minimum, and stays there. */
export async function startGuardedWorld({ configure, ...options }: WorldOptions = {}) {
  const world = await startWorld({
    chainIds: [base, arbitrum],
    ...options,
    configure(config, devnet) {
      config.server = { ...config.server, openAdmin: false }
      const targets = [
        { chainId: base, token: 'USDC', min: '1000', target: '5000' },
        { chainId: arbitrum, token: 'USDC', min: '900000000', target: '1000000000' },
      ]
      config.rebalancing = { targets, dryRun: true }
      return configure?.(config, devnet)
    },
  })
  await world.restart({ keys: { ...devServerKeys(world.devnet), adminToken } })
  return world
}

export async function admin(world: World, path: string, body?: unknown) {
  const response = await fetch(`${world.url}/console/api/${path}`, {
    method: body === undefined ? 'GET' : 'POST',
    headers: { authorization: `Bearer ${adminToken}` },
    body: JSON.stringify(body),
  })
  return { status: response.status, body: JSON.parse(await response.text()) }
}

/** A new payer buys 0.01 ETH for someone else. For `FAILED`, that recipient reverts the fill. */
export async function runIntent(world: World, status: 'COMPLETED' | 'FAILED', projectId = world.projectId) {
  const payer = newAccount()
  await fund(world.chain(base), payer, { USDC: usdc(100) })
  const address = status === 'FAILED' ? await pickyRecipient(world.chain(arbitrum)) : newAccount().address
  const recipient = { address, type: 'eoa' as const, setupOps: [], delegations: [] }
  const [route] = await world.core.router.quote(intentRequest({ projectId }, payer, { recipient }))
  return reach(world, (await submit(world, route, payer)).id, status)
}
