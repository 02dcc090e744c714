import {
  type Address,
  encodeAbiParameters,
  encodeFunctionData,
  getCreateAddress,
  type Hex,
  keccak256,
  parseAbi,
  parseAbiParameters,
  parseUnits,
  zeroHash,
} from 'viem'
import { findToken } from '../../../chain/evm/chain.ts'
import type { ChainConfig, TokenConfig } from '../../../config/chain.ts'
import type { Config } from '../../../config/schema.ts'
import { lower, multicall3Address, nativeToken, permit2Address } from '../../../domain/address.ts'
import { create2Address, create2Step } from '../../deploy/create2.ts'
import type { DeploymentContext, DeploymentStep } from '../../deploy/step.ts'
import type { DepositAddresses } from '../../deposit-contracts.ts'
import { depositPolicyAbi as abi, policyEntryKinds } from '../abi/deposits.ts'
import { bridgeAddresses } from './bridges.ts'
import { coreAddresses } from './core.ts'

function policyArguments(): Address[] {
  const { acrossArbiter, oftArbiter } = bridgeAddresses()
  const escrow = create2Address('Escrow', [permit2Address])
  return [permit2Address, escrow, acrossArbiter, oftArbiter, create2Address('PostBridgeSwapper', [])]
}

let known: DepositAddresses | undefined

/** The same on every chain, for every operator. */
export function depositAddresses(): DepositAddresses {
  if (known) return known
  const policy = create2Address('DepositPolicy', policyArguments())
  const factory = create2Address('DepositFactory', [policy])
  const implementation = lower(getCreateAddress({ from: factory, nonce: 1n }))
  known = { swapper: create2Address('PostBridgeSwapper', []), policy, factory, implementation }
  return known
}

type Entry = { kind: number; chainId: bigint; subject: Address; detail: Hex }

function entry(kind: (typeof policyEntryKinds)[number], chainId: number, subject?: Address, detail?: Hex): Entry[] {
  if (!subject) return []
  return [{ kind: policyEntryKinds.indexOf(kind), chainId: BigInt(chainId), subject, detail: detail ?? zeroHash }]
}

function oftEntries(origin: ChainConfig, target: ChainConfig): Entry[] {
  const eid = target.bridges.layerZero?.eid
  return (origin.bridges.layerZero?.ofts ?? []).flatMap((oft) => {
    const output = findToken({ config: target }, findToken({ config: origin }, oft.token)?.symbol ?? '')
    if (!eid || !output) return []
    const lane = encodeAbiParameters(parseAbiParameters('uint32, address, uint8'), [
      eid,
      output.address,
      output.decimals,
    ])
    return entry('oft', target.id, oft.address, keccak256(lane))
  })
}

/** Every address that the config may put in a deposit's order on this origin. */
function allowedEntries(config: Config, origin: ChainConfig): Entry[] {
  const crossings = config.chains
    .filter((target) => target.id !== origin.id)
    .flatMap((target) => [
      ...entry('swapRouter', target.id, target.uniswap?.router),
      ...entry('spokePool', target.id, target.bridges.across && origin.bridges.across?.spokePool),
      ...entry('acrossHandler', target.id, target.bridges.across?.handler),
      ...oftEntries(origin, target),
    ])
  return [
    ...config.chains.flatMap(({ id, tokens }) => tokens.flatMap((token) => entry('outputToken', id, token.address))),
    ...crossings,
    ...config.attestation.attesters.flatMap(({ address }) => entry('attester', 0, address)),
    ...entry('refundSigner', 0, config.deposits.refundSigner),
  ]
}

const aggregateAbi = parseAbi([
  'function tryAggregate(bool requireSuccess, (address target, bytes callData)[] calls) view returns ((bool success, bytes returnData)[])',
])

/** A call to the policy, which is done once each of `getters` returns `value`. */
function settingStep(description: string, data: Hex, getters: Hex[], value: bigint): DeploymentStep {
  const { policy } = depositAddresses()
  const calls = getters.map((callData) => ({ target: policy, callData }))
  return {
    description,
    async isDone(client) {
      const read = { address: multicall3Address, abi: aggregateAbi, functionName: 'tryAggregate' } as const
      const results = await client.readContract({ ...read, args: [false, calls] })
      return results.every(({ success, returnData }) => success && returnData !== '0x' && BigInt(returnData) === value)
    },
    transaction: { to: policy, data },
  }
}

function floorSteps({ config, chain }: DeploymentContext, treasury: Address): DeploymentStep[] {
  return config.deposits.floors.flatMap((floor, index) => {
    const tokenOn = (chainId: number, name: string): TokenConfig => {
      const home = config.chains.find(({ id }) => id === chainId)
      const token = home && findToken({ config: home }, name)
      if (!token) throw new Error(`deposits.floors[${index}] names ${name} on chain ${chainId}, which is not listed.`)
      return token
    }
    const [input, output] = [tokenOn(floor.chainId, floor.token), tokenOn(floor.targetChainId, floor.outputToken)]
    if (floor.chainId !== chain.id) return []
    const rate = parseUnits(floor.rate, 36 + output.decimals - input.decimals)
    const spent = input.address === nativeToken ? chain.wrappedNative : input.address
    const pair = [treasury, spent, BigInt(floor.targetChainId), output.address] as const
    return settingStep(
      `Set the floor for deposits of ${input.symbol} to ${output.symbol} on chain ${floor.targetChainId}`,
      encodeFunctionData({ abi, functionName: 'setFloor', args: [...pair, rate] }),
      [encodeFunctionData({ abi, functionName: 'floorOf', args: pair })],
      rate,
    )
  })
}

function settingSteps(context: DeploymentContext): DeploymentStep[] {
  const { config, chain } = context
  const { treasury } = coreAddresses(config.treasuryOwner)
  const { minAttestations } = config.deposits
  const entries = allowedEntries(config, chain)
  return [
    settingStep(
      'Allow the tokens, routes and signers of deposits',
      encodeFunctionData({ abi, functionName: 'setAllowed', args: [treasury, entries, true] }),
      entries.map((allowed) => encodeFunctionData({ abi, functionName: 'isAllowed', args: [treasury, allowed] })),
      1n,
    ),
    ...config.chains.map(({ id, wrappedNative }) =>
      settingStep(
        `Name the wrapped coin of chain ${id} for deposits`,
        encodeFunctionData({ abi, functionName: 'setWrappedNative', args: [treasury, BigInt(id), wrappedNative] }),
        [encodeFunctionData({ abi, functionName: 'wrappedNative', args: [treasury, BigInt(id)] })],
        BigInt(wrappedNative),
      ),
    ),
    settingStep(
      `Require ${minAttestations} listed attesters for deposits`,
      encodeFunctionData({ abi, functionName: 'setMinAttestations', args: [treasury, minAttestations] }),
      [encodeFunctionData({ abi, functionName: 'minAttestations', args: [treasury] })],
      BigInt(minAttestations),
    ),
    ...floorSteps(context, treasury),
  ]
}

export function depositSteps(context: DeploymentContext): DeploymentStep[] {
  return [
    create2Step('PostBridgeSwapper', []),
    create2Step('DepositPolicy', policyArguments()),
    create2Step('DepositFactory', [depositAddresses().policy]),
    ...settingSteps(context),
  ]
}
