import { type ChildProcess, spawn } from 'node:child_process'
import { foundryBinary } from './foundry-binary.ts'

export type AnvilOptions = {
  chainId: number
  /** 0 takes a free port. */
  port: number
  /** Loaded if it exists, and written on a clean stop. */
  stateFile: string | undefined
  /** Flags that `args` may override. */
  flags: Record<string, string>
  args: readonly string[]
  /** Called if the node ends without being asked to. */
  onCrash(error: Error): void
}

export type Anvil = { port: number; pid: number; stop(): Promise<void> }

const defaults = {
  '--hardfork': 'prague',
  // Without pruning, anvil spills a gigabyte of old states to disk within some 1,200 blocks.
  '--prune-history': '64',
}

export async function startAnvil({ chainId, port, stateFile, flags, args, onCrash }: AnvilOptions): Promise<Anvil> {
  const child = spawn(
    foundryBinary('anvil'),
    [
      ...['--host', '127.0.0.1', '--port', `${port}`, '--chain-id', `${chainId}`],
      ...Object.entries({ ...defaults, ...flags }).flatMap((flag) =>
        args.some((arg) => arg.startsWith(flag[0])) ? [] : flag,
      ),
      ...(stateFile ? ['--state', stateFile] : []),
      ...args,
    ],
    // In a process group of its own, so that Ctrl-C stops the server before its chains.
    { stdio: ['ignore', 'pipe', 'pipe'], detached: process.platform !== 'win32' },
  )
  let stderr = ''
  child.stderr.on('data', (chunk) => {
    stderr = `${stderr}${chunk}`.slice(-2000)
  })
  const ended = new Promise<Error>((resolve) => {
    const report = (cause: unknown): void =>
      resolve(new Error(`anvil for chain ${chainId} on port ${port} ended (${cause}): ${stderr.trim()}`))
    child.once('error', report)
    child.once('close', (code, signal) => report(signal ?? `exit code ${code}`))
  })
  endWithThisProcess(child)

  const boundPort = await Promise.race([announcedPort(child), ended])
  if (boundPort instanceof Error) throw boundPort
  let stopping = false
  void ended.then((error) => stopping || onCrash(error))
  return {
    port: boundPort,
    pid: Number(child.pid),
    async stop() {
      stopping = true
      child.kill(stateFile ? 'SIGTERM' : 'SIGKILL')
      await ended
    },
  }
}

/** Anvil binds the port itself and names it. Picking one for it would race with other devnets. */
function announcedPort(child: ChildProcess): Promise<number> {
  return new Promise((resolve) => {
    let output = ''
    const read = (chunk: Buffer): void => {
      output += chunk
      const port = /Listening on 127\.0\.0\.1:(\d+)\s/.exec(output)?.[1]
      if (!port) return
      child.stdout?.off('data', read).resume()
      resolve(Number(port))
    }
    child.stdout?.on('data', read)
  })
}

/**
 * No handler of ours runs after SIGKILL, so a shell waits on a pipe from us and ends the child when the pipe closes.
 * Windows needs none: there, a child that is not detached ends with its parent.
 */
function endWithThisProcess(child: ChildProcess): void {
  if (process.platform === 'win32' || child.pid === undefined) return
  const watchdog = spawn('/bin/sh', ['-c', 'read _; kill "$0"', `${child.pid}`], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  })
  child.once('exit', () => watchdog.kill('SIGKILL'))
}
