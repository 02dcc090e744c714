import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import type { Address, Hex } from 'viem'

type Chain = { id: number; name: string; rpcUrl: string; tokens: { USDC: Address }; contracts: { treasury: Address } }

/** The line that `belay dev --json` prints. Its chains begin with Base and Arbitrum. */
export type Dev = {
  url: string
  apiKey: string
  chains: [Chain, Chain]
  accounts: [{ address: Address; privateKey: Hex }]
}

/** Runs `belay dev` from the given entry file for as long as the work takes. Its log is shown only on a failure. */
export async function withDev(entry: string, flags: string[], work: (dev: Dev) => Promise<void>): Promise<void> {
  const child = spawn(process.execPath, [entry, 'dev', '--port', '0', '--json', ...flags], {
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  const exited = once(child, 'close')
  let log = ''
  child.stderr.on('data', (text) => {
    log += text
  })
  try {
    const [line] = await Promise.race([once(createInterface(child.stdout), 'line'), exited.then(() => [])])
    if (!line) throw new Error('belay dev ended before it was ready.')
    await work(JSON.parse(line))
  } catch (error) {
    process.stderr.write(log)
    throw error
  } finally {
    child.kill('SIGTERM')
    await exited
  }
}
