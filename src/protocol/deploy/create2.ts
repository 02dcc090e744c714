import { type Address, concat, encodeDeployData, getCreate2Address, type Hex, zeroHash } from 'viem'
import { lower } from '../../domain/address.ts'
import { belayArtifact } from '../artifacts.ts'
import { type DeploymentStep, hasCode } from './step.ts'

/** The deterministic deployment proxy, which takes a salt followed by creation code. */
export const create2Deployer: Address = '0x4e59b44847b379578588920ca78fbf26c0b4956c'

function creationCode(contract: string, args: readonly unknown[]): Hex {
  return encodeDeployData({ ...belayArtifact(contract), args })
}

// Every chain asks for the same addresses, and hashing a contract's code is slow.
const addresses = new Map<string, Address>()

/** Where one of our contracts lives, on any chain, given its constructor's arguments. */
export function create2Address(contract: string, args: readonly unknown[]): Address {
  const key = [contract, ...args].join()
  const address =
    addresses.get(key) ??
    lower(getCreate2Address({ from: create2Deployer, salt: zeroHash, bytecode: creationCode(contract, args) }))
  addresses.set(key, address)
  return address
}

export function create2Step(contract: string, args: readonly unknown[]): DeploymentStep {
  const address = create2Address(contract, args)
  return {
    description: `Deploy ${contract} at ${address}`,
    isDone: (client) => hasCode(client, address),
    transaction: { to: create2Deployer, data: concat([zeroHash, creationCode(contract, args)]) },
    creates: { [contract.charAt(0).toLowerCase() + contract.slice(1)]: address },
  }
}
