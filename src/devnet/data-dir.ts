import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import type { Layout } from './chain.ts'

export type SavedChain = {
  /** Anvil writes it when it stops. */
  stateFile: string
  /** Present if the chain can be resumed. */
  layout: Layout | undefined
  saveLayout(layout: Layout): void
}

export type DataDir = { chain(id: number): SavedChain; release(): void }

/** Takes the folder for this process: two devnets in one folder would overwrite each other's chains. */
export function openDataDir(path: string): DataDir {
  const dir = resolve(path, 'chains')
  mkdirSync(dir, { recursive: true })
  const lock = join(dir, 'lock')
  if (existsSync(lock)) {
    const holder = Number(readFileSync(lock, 'utf8'))
    if (isRunning(holder)) throw new Error(`${path} is in use by process ${holder}. If it is no devnet, remove ${lock}`)
    rmSync(lock)
  }
  writeFileSync(lock, `${process.pid}`, { flag: 'wx' })
  return { chain: (id) => savedChain(dir, id), release: () => rmSync(lock, { force: true }) }
}

function savedChain(dir: string, id: number): SavedChain {
  const stateFile = join(dir, `${id}.state.json`)
  const layoutFile = join(dir, `${id}.layout.json`)
  const files = [stateFile, layoutFile]
  // One without the other is left by a start that failed while seeding, or by a first run that never saved.
  const isWhole = files.every((file) => existsSync(file))
  if (!isWhole) for (const file of files) rmSync(file, { force: true })
  return {
    stateFile,
    layout: isWhole ? JSON.parse(readFileSync(layoutFile, 'utf8')) : undefined,
    saveLayout: (layout) => writeFileSync(layoutFile, JSON.stringify(layout)),
  }
}

export function isRunning(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0)
  } catch {
    return false
  }
}
