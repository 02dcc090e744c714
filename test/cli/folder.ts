import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { spawnBelay } from '../support/process.ts'

/** An operator's working folder. `transcript` gathers all that its finished commands printed. */
export function newFolder(env: Record<string, string> = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'belay-cli-'))
  const transcript: string[] = []
  const started: ReturnType<typeof spawnBelay>[] = []

  function start(command: string, more = {}) {
    const running = spawnBelay(command.split(' '), { cwd, env: { ...env, ...more } })
    started.push(running)
    void running.exited.then(({ stdout, stderr }) => transcript.push(stdout, stderr))
    return running
  }

  async function succeed(command: string, more = {}) {
    const { code, stdout, stderr } = await start(command, more).exited
    if (code !== 0) throw new Error(`belay ${command} exited with ${code}:\n${stdout}${stderr}`)
    return stdout
  }

  return {
    cwd,
    transcript,
    start,
    succeed,
    json: async (command: string, more = {}) => JSON.parse(await succeed(`${command} --json`, more)),
    /** What a command that must fail says. */
    async refusal(command: string, more = {}) {
      const { code, stdout, stderr } = await start(command, more).exited
      if (code !== 1) throw new Error(`belay ${command} exited with ${code}:\n${stdout}${stderr}`)
      return stdout + stderr
    },
    read: (name: string) => readFileSync(join(cwd, name), 'utf8'),
    write: (name: string, content: string | Buffer) => writeFileSync(join(cwd, name), content),
    async remove() {
      await Promise.all(started.map((running) => running.stop()))
      rmSync(cwd, { recursive: true, force: true })
    },
  }
}
