import { existsSync, readFileSync, rmSync } from 'node:fs'
import { join, relative, resolve } from 'node:path'
import { cacheDir, root, sha256, writeAtomically } from './files.ts'

/** Reads a file and records it as an input of the running step. */
export type ReadInput = (path: string) => string

interface Stamp {
  declared: string
  hashes: Record<string, string>
  outputs: string[]
}

/**
 * Runs `build` unless its inputs are as they were last time and its outputs are still there.
 * The inputs are `declared` plus whatever `build` reads through its argument; it returns the paths that it wrote.
 */
export async function cachedStep(
  name: string,
  declared: string[],
  build: (read: ReadInput) => Promise<string[]>,
): Promise<void> {
  const stampPath = join(cacheDir, 'steps', `${name.replace(/\W+/g, '-')}.json`)
  const previous: Stamp | undefined = existsSync(stampPath) ? JSON.parse(readFileSync(stampPath, 'utf8')) : undefined
  const stamp: Stamp = { declared: sha256(declared.map(fromRoot).join('\n')), hashes: {}, outputs: [] }
  if (previous?.declared === stamp.declared && isCurrent(previous)) return

  const startedAt = performance.now()
  const read: ReadInput = (path) => {
    const content = readFileSync(path)
    stamp.hashes[fromRoot(path)] = sha256(content)
    return content.toString()
  }
  declared.forEach(read)
  // A failed build may leave outputs that match neither the old inputs nor the new.
  if (previous) writeAtomically(stampPath, JSON.stringify({ ...previous, declared: '' }))
  stamp.outputs = (await build(read)).map(fromRoot)
  for (const path of previous?.outputs ?? []) {
    if (!stamp.outputs.includes(path)) rmSync(resolve(root, path), { force: true })
  }
  writeAtomically(stampPath, JSON.stringify(stamp))
  // stdout belongs to the command that the build precedes: `npm pack`, `belay dev --json`.
  console.error(`built ${name} in ${((performance.now() - startedAt) / 1000).toFixed(1)} s`)
}

/** Runs a script's body; a failure prints its message alone, since compiler output needs no stack trace. */
export async function runScript(main: () => Promise<void>): Promise<void> {
  try {
    await main()
  } catch (error) {
    console.error(error instanceof Error ? error.message : error)
    process.exitCode = 1
  }
}

function fromRoot(path: string): string {
  return relative(root, path)
}

function isCurrent({ hashes, outputs }: Stamp): boolean {
  const inputs = Object.entries(hashes)
  return (
    [...outputs, ...Object.keys(hashes)].every((path) => existsSync(resolve(root, path))) &&
    inputs.every(([path, hash]) => sha256(readFileSync(resolve(root, path))) === hash)
  )
}
