import type { Address } from 'viem'
import type { Chain } from '../chain/evm/chain.ts'
import type { Contracts } from '../chain/evm/contracts.ts'
import type { Config } from '../config/schema.ts'
import { type ContractVersion, contractVersions } from '../domain/contract-version.ts'
import { remembered } from '../domain/remembered.ts'
import type { Deployment } from './deployment.ts'
import { treasuryCodec } from './treasury.ts'
import { coreAddresses } from './v1/deploy/core.ts'
import { v1 } from './v1/version.ts'
import { v2 } from './v2/version.ts'
import type { Version } from './version.ts'

const versions: Record<ContractVersion, Version> = { 1: v1, 2: v2 }

export function versionOf(version: ContractVersion): Version {
  const known = versions[version]
  if (!known) throw new Error(`This Belay does not know version ${version} of the contracts. Upgrade it.`)
  return known
}

export function versionsUpTo(newest: ContractVersion): ContractVersion[] {
  return contractVersions.filter((version) => version <= newest)
}

export function treasuryOf(firstOwner: Address): Address {
  return coreAddresses(firstOwner).treasury
}

/** What a chain needs to know. */
export function contractsOf({ treasuryOwner, contracts }: Pick<Config, 'treasuryOwner' | 'contracts'>): Contracts {
  return {
    treasury: treasuryOf(treasuryOwner),
    codec: treasuryCodec,
    defaultVersion: contracts.version,
    served: versionsUpTo(contracts.newest).map((version) => ({ version, ...versionOf(version).escrowAddresses() })),
  }
}

const deploymentsByChain = new WeakMap<Chain, (version: ContractVersion) => Deployment>()

/** It makes no request, and does not say that the version is deployed. */
export function deploymentOn(chain: Chain, version: ContractVersion): Deployment {
  const find = deploymentsByChain.get(chain) ?? remembered((wanted: ContractVersion) => versionOf(wanted).on(chain))
  deploymentsByChain.set(chain, find)
  return find(version)
}

/** The one for new routes and accounts. */
export function defaultOn(chain: Chain): Deployment {
  return deploymentOn(chain, chain.contracts.defaultVersion)
}

/** Those that the config says are deployed, and that may therefore be asked. Oldest first. */
export function servedOn(chain: Chain): Deployment[] {
  return chain.contracts.served.map(({ version }) => deploymentOn(chain, version))
}

/** Every version, for recognising an address or a log. */
export function knownOn(chain: Chain): Deployment[] {
  return contractVersions.map((version) => deploymentOn(chain, version))
}
