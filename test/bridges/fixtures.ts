import { eq } from 'drizzle-orm'
import { encodeFunctionData, erc20Abi, type LocalAccount, parseEther } from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { bridgesFeature } from '../../src/cli/wiring/bridges.ts'
import type { DevChain } from '../../src/devnet/chain.ts'
import { type DevToken, mint } from '../../src/devnet/controls.ts'
import { devKeys } from '../../src/devnet/keys.ts'
import type { Progress } from '../../src/domain/intent.ts'
import type { IntentRequest } from '../../src/domain/request.ts'
import { applySteps } from '../../src/protocol/deploy/apply.ts'
import { deploymentPlan } from '../../src/protocol/deploy/plan.ts'
import { treasuryAbi } from '../../src/protocol/treasury.ts'
import { findIntent } from '../../src/store/intents.ts'
import { balanceOf, fund, newAccount, nodeOf, send, tokenAddress } from '../support/chains.ts'
import { quote, submit } from '../support/intents.ts'
import { until } from '../support/until.ts'
import type { World } from '../support/world.ts'

export const treasuryOwner = privateKeyToAccount(devKeys.owner)
const elsewhere = '0x000000000000000000000000000000000000dead'

/** Leaves the treasury with exactly this much. */
export async function setStock(chain: DevChain, token: DevToken, amount: bigint) {
  const { treasury } = chain.contracts
  const excess = (await balanceOf(chain, token, treasury)) - amount
  if (excess === 0n) return
  if (excess < 0n) return mint(chain, token, treasury, -excess)
  const data = encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args: [elsewhere, excess] })
  const withdrawal =
    token === 'ETH'
      ? ({ to: elsewhere, value: excess, data: '0x' } as const)
      : { to: tokenAddress(chain, token), value: 0n, data }
  const action = { id: `0x${'0'.repeat(64)}`, gas: 200_000n, once: false, calls: [withdrawal] } as const
  await mint(chain, 'ETH', treasuryOwner.address, parseEther('0.01'))
  await send(chain, treasuryOwner, {
    to: treasury,
    data: encodeFunctionData({ abi: treasuryAbi, functionName: 'run', args: [[action]] }),
  })
}

export async function payerWith(chain: DevChain, tokens: Partial<Record<DevToken, bigint>>) {
  const payer = newAccount()
  await fund(chain, payer, tokens)
  return payer
}

export function progressWhen(world: World, id: string, holds: (progress: Progress) => unknown) {
  return until(async () => {
    const progress = (await findIntent(world.core.db, id))?.progress
    return progress && holds(progress) ? progress : undefined
  }, `intent ${id} to reach ${holds}`)
}

/** Submits the best route, and resolves once its funds are in the bridge. */
export async function sendIntoBridge(world: World, payer: LocalAccount, changes: Partial<IntentRequest>) {
  const route = await submit(world, await quote(world, payer, changes), payer)
  await progressWhen(world, route.id, (progress) => progress.bridge)
  return route
}

export async function audit(world: World) {
  return bridgesFeature(world.core).audit?.()
}

/** The audit's findings while the database holds a false progress for an intent. */
export async function auditWith(world: World, id: string, falsify: (progress: Progress) => Progress) {
  const { db } = world.core
  const { intents } = db.tables
  const store = (progress: Progress) =>
    db.write(async (tx) => void (await tx.sql.update(intents).set({ progress }).where(eq(intents.id, id))))
  const truth = await progressWhen(world, id, () => true)
  await store(falsify(truth))
  return audit(world).finally(() => store(truth))
}

/** A deposit account on the first chain pays only into bridges that the treasury's owner has listed there. */
export async function listBridges(world: World) {
  const { config } = world.core
  const origin = world.chain(config.chains[0].id)
  await mint(origin, 'ETH', treasuryOwner.address, parseEther('1'))
  await applySteps(deploymentPlan({ config, chain: config.chains[0], senders: [] }), {
    client: nodeOf(origin),
    send: async ([transaction]) => void (await send(origin, treasuryOwner, transaction)),
  })
}
