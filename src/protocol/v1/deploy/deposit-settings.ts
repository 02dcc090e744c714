import {
  type Address,
  encodeAbiParameters,
  encodeFunctionData,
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
import { multicall3Address, nativeToken } from '../../../domain/address.ts'
import { type DeploymentClient, type DeploymentContext, type DeploymentStep, hasCode } from '../../deploy/step.ts'
import { depositPolicyAbi as abi, policyEntryKinds } from '../abi/deposits.ts'

/** One treasury's settings in one policy. `accounts` names those that it governs, in the steps' descriptions. */
export type Settings = { policy: Address; treasury: Address; accounts: string }

export type Entry = { kind: number; chainId: bigint; subject: Address; detail: Hex }

export function entry(
  kind: (typeof policyEntryKinds)[number],
  chainId: number,
  subject?: Address,
  detail?: Hex,
): Entry[] {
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

export function spokePoolEntries(config: Config, origin: ChainConfig): Entry[] {
  return config.chains
    .filter((target) => target.id !== origin.id && target.bridges.across)
    .flatMap((target) => entry('spokePool', target.id, origin.bridges.across?.spokePool))
}

/** Every other address that the config may put in a deposit's order on this origin. */
function allowedEntries(config: Config, origin: ChainConfig): Entry[] {
  const crossings = config.chains
    .filter((target) => target.id !== origin.id)
    .flatMap((target) => [
      ...entry('swapRouter', target.id, target.uniswap?.router),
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

/** False where the policy is not deployed. */
async function allReturn(client: DeploymentClient, policy: Address, getters: Hex[], value: bigint): Promise<boolean> {
  const calls = getters.map((callData) => ({ target: policy, callData }))
  const read = { address: multicall3Address, abi: aggregateAbi, functionName: 'tryAggregate' } as const
  const results = await client.readContract({ ...read, args: [false, calls] })
  return results.every(({ success, returnData }) => success && returnData !== '0x' && BigInt(returnData) === value)
}

/** Whether the policy itself has a floor between two chains' tokens. The config need not name it. */
export async function holdsFloor(
  client: DeploymentClient,
  { policy, treasury }: Omit<Settings, 'accounts'>,
  origin: ChainConfig,
  target: ChainConfig,
): Promise<boolean> {
  const inputs = new Set([origin.wrappedNative, ...origin.tokens.map(({ address }) => address)])
  const getters = [...inputs].flatMap((input) =>
    target.tokens.map(({ address }) =>
      encodeFunctionData({ abi, functionName: 'floorOf', args: [treasury, input, BigInt(target.id), address] }),
    ),
  )
  return (await hasCode(client, policy)) && !(await allReturn(client, policy, getters, 0n))
}

/** A call to the policy, which is done once each of `getters` returns `value`. */
export function settingStep(
  policy: Address,
  description: string,
  data: Hex,
  getters: Hex[],
  value: bigint,
): DeploymentStep {
  return {
    description,
    isDone: (client) => allReturn(client, policy, getters, value),
    transaction: { to: policy, data },
  }
}

export function listingStep(
  { policy, treasury }: Settings,
  description: string,
  entries: Entry[],
  allowed: boolean,
): DeploymentStep {
  return settingStep(
    policy,
    description,
    encodeFunctionData({ abi, functionName: 'setAllowed', args: [treasury, entries, allowed] }),
    entries.map((listed) => encodeFunctionData({ abi, functionName: 'isAllowed', args: [treasury, listed] })),
    allowed ? 1n : 0n,
  )
}

function floorSteps({ config, chain }: DeploymentContext, { policy, treasury, accounts }: Settings): DeploymentStep[] {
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
      policy,
      `Set the floor for ${accounts} of ${input.symbol} to ${output.symbol} on chain ${floor.targetChainId}`,
      encodeFunctionData({ abi, functionName: 'setFloor', args: [...pair, rate] }),
      [encodeFunctionData({ abi, functionName: 'floorOf', args: pair })],
      rate,
    )
  })
}

export function settingSteps(
  context: DeploymentContext,
  settings: Settings,
  spokePools: Entry[] = [],
): DeploymentStep[] {
  const { config, chain } = context
  const { policy, treasury, accounts } = settings
  const { minAttestations } = config.deposits
  const entries = [...allowedEntries(config, chain), ...spokePools]
  return [
    listingStep(settings, `Allow the tokens, routes and signers of ${accounts}`, entries, true),
    ...config.chains.map(({ id, wrappedNative }) =>
      settingStep(
        policy,
        `Name the wrapped coin of chain ${id} for ${accounts}`,
        encodeFunctionData({ abi, functionName: 'setWrappedNative', args: [treasury, BigInt(id), wrappedNative] }),
        [encodeFunctionData({ abi, functionName: 'wrappedNative', args: [treasury, BigInt(id)] })],
        BigInt(wrappedNative),
      ),
    ),
    settingStep(
      policy,
      `Require ${minAttestations} listed attesters for ${accounts}`,
      encodeFunctionData({ abi, functionName: 'setMinAttestations', args: [treasury, minAttestations] }),
      [encodeFunctionData({ abi, functionName: 'minAttestations', args: [treasury] })],
      BigInt(minAttestations),
    ),
    ...floorSteps(context, settings),
  ]
}
