import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { devKeys } from '../../src/devnet/keys.ts'
import type { ConfigInput } from '../../src/layers/config.ts'
import { packagePath } from '../../src/runtime/package-root.ts'
import { until } from './until.ts'
import { endWithUs } from './watchdog.ts'

type SpawnOptions = { env?: Record<string, string | undefined>; cwd?: string }

/** Runs the built `belay` command, or with TEST_FROM_SOURCE=1 its source. It sees only the given variables. */
export function spawnBelay(args: string[], { env = {}, cwd = tmpdir() }: SpawnOptions = {}) {
  const entry = process.env.TEST_FROM_SOURCE
    ? ['--import', packagePath('node_modules/tsx/dist/loader.mjs'), packagePath('src/cli/main.ts')]
    : [packagePath('dist/cli/main.js')]
  const child = spawn(process.execPath, [...entry, ...args], {
    cwd,
    env: { PATH: process.env.PATH, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  const output = { stdout: '', stderr: '' }
  for (const stream of ['stdout', 'stderr'] as const)
    child[stream].setEncoding('utf8').on('data', (text: string) => {
      output[stream] += text
      if (process.env.TEST_LOG) process.stderr.write(text)
    })
  endWithUs(child)
  let hasExited = false
  const exited = once(child, 'close').then(([code]) => {
    hasExited = true
    return { code: code as number | null, ...output }
  })
  return {
    child,
    output,
    exited,
    /** The first match on stdout. It throws if the process ends first. */
    printed: (pattern: RegExp) =>
      until(() => {
        const match = pattern.exec(output.stdout)
        if (!match && hasExited) throw new Error(`belay ${args[0]} ended: ${output.stderr}`)
        return match
      }, `belay ${args[0]} to print ${pattern}`),
    stop(signal: NodeJS.Signals = 'SIGTERM') {
      child.kill(signal)
      return exited
    },
  }
}

/** A process's resident memory, or with `peak` the most that it has had where the system tells. */
export function residentMb(pid: number, { peak = false } = {}) {
  try {
    const kilobytes =
      process.platform === 'linux'
        ? (peak ? /VmHWM:\s+(\d+)/ : /VmRSS:\s+(\d+)/).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]
        : execFileSync('ps', ['-o', 'rss=', '-p', `${pid}`], { encoding: 'utf8' })
    return Math.round((Number(kilobytes ?? 0) * 1024) / 1e6)
  } catch {
    // It was killed a moment ago.
    return 0
  }
}

export const devKeysEnv = {
  BELAY_SENDER_KEYS: devKeys.senders.join(','),
  BELAY_ATTESTER_KEY: devKeys.attester,
  BELAY_REFUND_KEY: devKeys.refund,
}

/** Starts `belay serve` or `belay attester` as a real process, and resolves once it listens. */
export async function spawnServer(config: ConfigInput, env: SpawnOptions['env'], args = ['serve']) {
  const cwd = mkdtempSync(join(tmpdir(), 'belay-process-'))
  writeFileSync(join(cwd, 'belay.jsonc'), JSON.stringify({ ...config, server: { port: 0, ...config.server } }))
  const running = spawnBelay(args, { cwd, env: { ...devKeysEnv, ...env } })
  void running.exited.then(() => rmSync(cwd, { recursive: true, force: true }))
  const [, url] = await running.printed(/Listening on (\S+)\n/)
  return { ...running, url }
}
