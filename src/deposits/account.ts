import { type Address, type Hex, keccak256, stringToBytes } from 'viem'
import type { Chain } from '../chain/evm/chain.ts'
import { lower } from '../domain/address.ts'
import { type ContractVersion, firstVersion } from '../domain/contract-version.ts'
import type { DepositAccount, DepositTarget } from '../domain/deposit.ts'
import { deploymentOn, versionOf } from '../protocol/deployments.ts'
import type { DepositContracts } from '../protocol/deposit-contracts.ts'

/** The routing rules are hashed in, so that nobody can change where an address that was given out leads. */
function registrationSalt(projectId: string, appSalt: Hex, { rules, rejectUnmapped }: DepositTarget): Hex {
  const routing = rules.map(({ match, outputToken }) => [match.chainId, match.token, match.symbol, outputToken])
  return keccak256(stringToBytes(JSON.stringify([projectId, lower(appSalt), routing, rejectUnmapped])))
}

export function accountFor(
  treasury: Address,
  projectId: string,
  appSalt: Hex,
  target: DepositTarget,
  contractVersion: ContractVersion = firstVersion,
): DepositAccount {
  const account = { projectId, salt: registrationSalt(projectId, appSalt, target), target, contractVersion }
  return { ...account, address: versionOf(contractVersion).depositAddress(treasury, account) }
}

export function contractsOfAccount(chain: Chain, { contractVersion }: DepositAccount): DepositContracts {
  return deploymentOn(chain, contractVersion).deposits
}
