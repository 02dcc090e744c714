import { placeContract, placeSdkStandIns, sdkStandIns } from '../../src/devnet/seed/sdk-stand-ins.ts'
import { testArtifact } from '../../src/protocol/artifacts.ts'
import { nodeOf } from '../support/chains.ts'

export const ownableValidator = sdkStandIns.ownableValidatorStandIn

export async function place(world, address, name: string, args = []) {
  await Promise.all(world.devnet.chains.map((chain) => placeContract(nodeOf(chain), address, testArtifact(name), args)))
  return address
}

/** What `belay dev` has for Rhinestone's SDK, and a Safe's parts. Only Safe's and Safe7579's are their makers' own. */
export async function placeSdkContracts(world, makers) {
  const nodes = world.devnet.chains.map(nodeOf)
  // Its constructor deploys a helper, so it has to be run for real.
  const adapter = await nodes[0].getCode({ address: await makers.deploy('Safe7579') })
  await Promise.all([
    ...nodes.map(placeSdkStandIns),
    place(world, '0x29fcb43b46531bca003ddc8fcb67ffe91900c762', 'SafeL2'),
    place(world, '0x4e1dcf7ad4e460cfd30791ccc4f9c8a4f820ec67', 'SafeProxyFactory'),
    place(world, '0x75798463024bda64d83c94a64bc7d7eab41300ef', 'SafeLaunchpadStandIn'),
    ...nodes.map((node) => node.setCode({ address: '0x7579f2ad53b01c3d8779fe17928e0d48885b0003', bytecode: adapter })),
  ])
}
