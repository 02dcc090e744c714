import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { gunzipSync } from 'node:zlib'
import { hexToBytes, toHex } from 'viem'
import type { DevChain } from '../../src/devnet/chain.ts'
import { packagePath } from '../../src/runtime/package-root.ts'
import { nodeOf } from '../support/chains.ts'
import { until } from '../support/until.ts'
import { endWithUs } from '../support/watchdog.ts'

export type Hardfork = 'osaka' | 'amsterdam'

/** An empty chain. HARDHAT_NODE names a Node of version 22 or later, if this one is older. */
export async function startHardhat(chainId: number, hardfork: Hardfork) {
  const args = ['node_modules/hardhat/dist/src/cli.js', 'node', '--hostname', '127.0.0.1', '--port', '0']
  const child = spawn(process.env.HARDHAT_NODE ?? process.execPath, args, {
    cwd: packagePath('test/forks/hardhat'),
    env: { ...process.env, CHAIN_ID: `${chainId}`, HARDFORK: hardfork, HARDHAT_DISABLE_TELEMETRY: 'true' },
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  endWithUs(child)
  const closed = once(child, 'close')
  let output = ''
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (text) => {
      if (output.length < 20_000) output += text
    })
  const [rpcUrl] = await until(() => {
    if (child.exitCode !== null) throw new Error(`Hardhat ended. Run it by \`npm run test:forks\`.\n${output}`)
    return /http:\/\/127\.0\.0\.1:\d+(?=\/)/.exec(output)
  }, 'Hardhat to listen')
  await batch(rpcUrl, [['hardhat_setLoggingEnabled', false]])
  return {
    rpcUrl,
    async stop() {
      child.kill('SIGKILL')
      await closed
    },
  }
}

async function batch(url: string, calls: [string, ...unknown[]][]) {
  const body = JSON.stringify(calls.map(([method, ...params], id) => ({ jsonrpc: '2.0', id, method, params })))
  const response = await fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body })
  const failed = (await response.json()).find((reply) => reply.error)
  if (failed) throw new Error(`${calls[failed.id][0]} failed: ${failed.error.message}`)
}

/** Gives a Hardhat node the accounts of an anvil chain, and at least its height. */
export async function copyState(from: DevChain, rpcUrl: string) {
  const anvil = nodeOf(from)
  const { accounts } = JSON.parse(gunzipSync(hexToBytes(await anvil.dumpState())).toString())
  const calls = Object.entries(accounts).flatMap(([address, { nonce, balance, code, storage }]) => [
    ['hardhat_setBalance', address, balance],
    ['hardhat_setNonce', address, toHex(nonce)],
    ...(code === '0x' ? [] : [['hardhat_setCode', address, code]]),
    ...Object.entries(storage).map(([slot, value]) => [
      'hardhat_setStorageAt',
      address,
      toHex(BigInt(slot)),
      toHex(BigInt(value), { size: 32 }),
    ]),
  ])
  await batch(rpcUrl, calls)
  await batch(rpcUrl, [['hardhat_mine', toHex(await anvil.getBlockNumber()), '0x0']])
}
