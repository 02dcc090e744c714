import {
  type Address,
  concat,
  encodeAbiParameters,
  encodeFunctionData,
  getCreate2Address,
  type Hex,
  hashTypedData,
  keccak256,
  type LocalAccount,
  stringToBytes,
  zeroHash,
} from 'viem'
import { lower } from '../domain/address.ts'
import type { DepositAccount, DepositTarget } from '../domain/deposit.ts'
import type { Gas } from '../domain/gas-schedule.ts'
import type { Call } from '../domain/order.ts'
import { type OriginPlan, orderOf, type Route } from '../domain/route.ts'
import { permitTypedData } from '../domain/typed-data.ts'
import {
  depositAccountCode,
  depositDomain,
  depositFactoryAbi,
  depositSignatureParameters,
  depositTypes,
  registrationParameters,
} from '../protocol/v1/abi/deposits.ts'
import { depositAddresses } from '../protocol/v1/deploy/deposits.ts'

export type Registration = {
  treasury: Address
  salt: Hex
  recipient: Address
  targetChain: bigint
  targetToken: Address
}

export function registrationOf(treasury: Address, { salt, target }: Omit<DepositAccount, 'address'>): Registration {
  return { treasury, salt, recipient: target.recipient, targetChain: BigInt(target.chainId), targetToken: target.token }
}

/** The routing rules are hashed in, so that nobody can change where an address that was given out leads. */
function registrationSalt(projectId: string, appSalt: Hex, { rules, rejectUnmapped }: DepositTarget): Hex {
  const routing = rules.map(({ match, outputToken }) => [match.chainId, match.token, match.symbol, outputToken])
  return keccak256(stringToBytes(JSON.stringify([projectId, lower(appSalt), routing, rejectUnmapped])))
}

export function addressOf(registration: Registration): Address {
  const { factory, implementation } = depositAddresses()
  const encoded = encodeAbiParameters(registrationParameters, [registration])
  const bytecode = concat([depositAccountCode.head, implementation, depositAccountCode.tail, encoded])
  return lower(getCreate2Address({ from: factory, salt: zeroHash, bytecode }))
}

export function accountFor(treasury: Address, projectId: string, appSalt: Hex, target: DepositTarget): DepositAccount {
  const account = { projectId, salt: registrationSalt(projectId, appSalt, target), target }
  return { ...account, address: addressOf(registrationOf(treasury, account)) }
}

/** What deploying an account takes. */
export const deployment: Gas = { gas: 130_000n, newState: { account: 1, codeByte: 211 } }

/** Does nothing where the account is deployed. */
export function deployCall(registration: Registration): Call {
  const data = encodeFunctionData({ abi: depositFactoryAbi, functionName: 'deploy', args: [registration] })
  return { to: depositAddresses().factory, value: 0n, data }
}

/** Deploys, wraps and approves, as far as is needed for Permit2 to pull `token`. */
export function prepareCall(registration: Registration, token: Address): Call {
  const data = encodeFunctionData({ abi: depositFactoryAbi, functionName: 'prepare', args: [registration, token] })
  return { to: depositAddresses().factory, value: 0n, data }
}

/** The account's signature for Permit2. The account judges the order, so the order travels in it. */
export async function signOrder(operator: LocalAccount, route: Route, origin: OriginPlan): Promise<Hex> {
  const order = orderOf(route, origin)
  const signature = await operator.signTypedData({
    domain: { ...depositDomain, chainId: origin.chainId, verifyingContract: order.payer },
    types: depositTypes,
    primaryType: 'DepositOrder',
    message: { permitDigest: hashTypedData(permitTypedData(order, origin.chainId, origin.arbiter)) },
  })
  return encodeAbiParameters(depositSignatureParameters, [order, origin.arbiter, signature])
}
