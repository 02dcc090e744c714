import { type Address, encodeDeployData } from 'viem'
import { type Artifact, belayArtifact, vendorArtifact } from '../../protocol/artifacts.ts'
import { intentExecutor } from '../../protocol/executor-install.ts'
import type { NodeClient } from '../node.ts'

/** The addresses that Rhinestone's SDK has built in for its default account. */
export const sdkStandIns = {
  intentExecutorStandIn: intentExecutor,
  ownableValidatorStandIn: '0x000000000013fdb5234e4e3162a810f54d9f7e98',
  nexusStandIn: '0x000000000032ddc454c3bdcba80484ad5a798705',
  nexusFactoryStandIn: '0x0000000000679a258c64d2f20f310e12b64b7375',
} as const satisfies Record<string, Address>

/** Holds the proxy's creation code for the factory. Any unused address would do. */
const proxyTemplate = '0x0000000000000000000000000000000000007579'

type Node = Pick<NodeClient, 'call' | 'setCode'>

/** Runs a constructor where the contract is to be, so it may have any address and size, but no storage. */
export async function placeContract(
  node: Node,
  address: Address,
  artifact: Artifact,
  args: unknown[] = [],
): Promise<void> {
  await node.setCode({ address, bytecode: encodeDeployData({ ...artifact, args }) })
  const { data = '0x' } = await node.call({ to: address })
  await node.setCode({ address, bytecode: data })
}

/** On a chain that has them already, it leaves the accounts' state as it is. */
export async function placeSdkStandIns(node: Node): Promise<void> {
  const { intentExecutorStandIn, ownableValidatorStandIn, nexusStandIn, nexusFactoryStandIn } = sdkStandIns
  await Promise.all([
    placeContract(node, intentExecutorStandIn, belayArtifact('IntentExecutorStandIn')),
    placeContract(node, ownableValidatorStandIn, belayArtifact('OwnersValidatorStandIn')),
    placeContract(node, nexusStandIn, belayArtifact('NexusStandIn')),
    placeContract(node, nexusFactoryStandIn, belayArtifact('NexusFactoryStandIn'), [nexusStandIn, proxyTemplate]),
    node.setCode({ address: proxyTemplate, bytecode: vendorArtifact('SdkNexusProxy').bytecode }),
  ])
}
