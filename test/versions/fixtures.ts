import { parseEther } from 'viem'
import { mint } from '../../src/devnet/controls.ts'
import { devKeys } from '../../src/devnet/keys.ts'
import { findIntent } from '../../src/store/intents.ts'
import { treasuryOwner } from '../bridges/fixtures.ts'
import { operatorOf } from '../restore/fixtures.ts'
import type { World } from '../support/world.ts'

/** A contract's address in one version, as `belay deploy --json` and the devnet name it. */
export const named = (contracts, name: string, version: number) =>
  contracts[version === 1 ? name : `${name}V${version}`]

export const versionOfIntent = async (world: World, id: string) =>
  (await findIntent(world.core.db, id))?.route.contractVersion

/** Runs `belay deploy` on the world's present config, and gives each chain's report. */
export async function deploy(world: World) {
  await Promise.all(world.devnet.chains.map((chain) => mint(chain, 'ETH', treasuryOwner.address, parseEther('1'))))
  return (await operatorOf(world).json('deploy', { BELAY_OWNER_KEY: devKeys.owner })).chains
}
