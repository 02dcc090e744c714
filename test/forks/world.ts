import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseEther } from 'viem'
import { mint } from '../../src/devnet/controls.ts'
import { devKeys } from '../../src/devnet/keys.ts'
import { arbitrum, base, usdc } from '../support/chains.ts'
import { devKeysEnv, spawnBelay } from '../support/process.ts'
import { startWorld, type WorldOptions } from '../support/world.ts'
import { copyState, type Hardfork, startHardhat } from './hardhat.ts'

async function deploy(config: object) {
  const cwd = mkdtempSync(join(tmpdir(), 'belay-forks-'))
  writeFileSync(join(cwd, 'belay.jsonc'), JSON.stringify(config))
  const env = { ...devKeysEnv, BELAY_OWNER_KEY: devKeys.owner }
  const { code, stdout, stderr } = await spawnBelay(['deploy', '--json'], { cwd, env }).exited
  rmSync(cwd, { recursive: true })
  if (code !== 0) throw new Error(`belay deploy failed: ${stderr}`)
  return JSON.parse(stdout)
}

/** The usual world, moved to Hardhat. Anvil only seeds the third parties' contracts, and `belay deploy` does the rest. */
export async function startHardhatWorld(hardfork: Hardfork, seed: WorldOptions['configure']) {
  const chainIds = [base, arbitrum]
  const nodes = await Promise.all(chainIds.map((id) => startHardhat(id, hardfork)))
  const stopNodes = () => Promise.all(nodes.map((node) => node.stop()))
  let deployment: { chains: { chainId: number; estimatedGas: string; transactions: `0x${string}`[] }[] }
  const world = await startWorld({
    chainIds,
    deployBelay: false,
    dearGas: true,
    async configure(config, devnet) {
      await seed(config, devnet)
      for (const [index, { rpcUrl }] of nodes.entries()) {
        const chain = devnet.chain(chainIds[index])
        await copyState(chain, rpcUrl)
        const wsUrl = rpcUrl.replace('http', 'ws')
        Object.assign(chain, { rpcUrl, wsUrl })
        Object.assign(config.chains[index], { rpcUrls: [rpcUrl], wsUrls: [wsUrl] })
      }
      deployment = await deploy(config)
      for (const chain of devnet.chains) {
        await mint(chain, 'USDC', chain.contracts.treasury, usdc(1_000_000))
        for (const token of ['ETH', 'WETH']) await mint(chain, token, chain.contracts.treasury, parseEther('100'))
      }
    },
  }).catch(async (error) => {
    await stopNodes()
    throw error
  })
  return {
    world,
    deployment,
    async stop() {
      await world.stop()
      await stopNodes()
    },
  }
}
