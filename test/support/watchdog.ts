import { type ChildProcess, spawn } from 'node:child_process'

/**
 * Signals the child, and removes its folder, when this process ends in any way. No handler of ours runs after SIGKILL,
 * so a shell waits for a pipe from us to close.
 */
export function endWithUs(child: ChildProcess, { signal = 'KILL', folder = '' } = {}) {
  if (child.pid === undefined) return
  const script = 'read _; kill -s "$1" "$0"; [ -z "$2" ] || { sleep 1; rm -rf "$2"; }'
  const watchdog = spawn('/bin/sh', ['-c', script, `${child.pid}`, signal, folder], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  })
  child.once('exit', () => watchdog.kill('SIGKILL'))
}
