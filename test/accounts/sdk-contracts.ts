import { readFileSync } from 'node:fs'
import { encodeDeployData } from 'viem'
import { testArtifact } from '../../src/protocol/artifacts.ts'
import { intentExecutor } from '../../src/protocol/executor-install.ts'
import { newAccount, nodeOf } from '../support/chains.ts'

export const ownableValidator = '0x000000000013fdb5234e4e3162a810f54d9f7e98'

/** Runs a constructor where the contract is to be, so it may have any address and size, but no storage. */
export async function place(world, address, name: string, args = []) {
  await Promise.all(
    world.devnet.chains.map(async (chain) => {
      const node = nodeOf(chain)
      await node.setCode({ address, bytecode: encodeDeployData({ ...testArtifact(name), args }) })
      await node.setCode({ address, bytecode: (await node.call({ to: address })).data })
    }),
  )
  return address
}

/** Puts contracts at the addresses that Rhinestone's SDK has built in. Only Safe's and Safe7579's are their makers' own. */
export async function placeSdkContracts(world, makers) {
  const setCode = (address, bytecode) =>
    Promise.all(world.devnet.chains.map((chain) => nodeOf(chain).setCode({ address, bytecode })))
  const nexusSource = new URL('../../node_modules/@rhinestone/sdk/dist/src/accounts/nexus.js', import.meta.url)
  const [, proxyCode] = /NEXUS_CREATION_CODE = '(\w+)'/.exec(readFileSync(nexusSource, 'utf8'))
  const [nexus, template] = ['0x000000000032ddc454c3bdcba80484ad5a798705', newAccount().address]
  // Its constructor deploys a helper, so it has to be run for real.
  const adapter = await nodeOf(world.devnet.chains[0]).getCode({ address: await makers.deploy('Safe7579') })
  await Promise.all([
    place(world, intentExecutor, 'IntentExecutorStandIn'),
    place(world, ownableValidator, 'OwnersValidatorStandIn'),
    place(world, nexus, 'NexusStandIn'),
    setCode(template, proxyCode),
    place(world, '0x0000000000679a258c64d2f20f310e12b64b7375', 'NexusFactoryStandIn', [nexus, template]),
    place(world, '0x29fcb43b46531bca003ddc8fcb67ffe91900c762', 'SafeL2'),
    place(world, '0x4e1dcf7ad4e460cfd30791ccc4f9c8a4f820ec67', 'SafeProxyFactory'),
    place(world, '0x75798463024bda64d83c94a64bc7d7eab41300ef', 'SafeLaunchpadStandIn'),
    setCode('0x7579f2ad53b01c3d8779fe17928e0d48885b0003', adapter),
  ])
  return { template }
}
