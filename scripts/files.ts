import { createHash, randomUUID } from 'node:crypto'
import { existsSync, mkdirSync, readdirSync, renameSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('..', import.meta.url))
export const cacheDir = join(root, '.cache')
export const testArtifactsDir = join(cacheDir, 'test-artifacts')
/** Third-party Solidity that tests import, laid out by import prefix. */
export const testLibrariesDir = join(testArtifactsDir, 'solidity')

export function sha256(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('hex')
}

/** Builds may run side by side, so a reader must never see half a file. */
export function writeAtomically(path: string, content: string | Buffer): string {
  mkdirSync(dirname(path), { recursive: true })
  const draft = `${path}.${randomUUID()}.tmp`
  writeFileSync(draft, content)
  renameSync(draft, path)
  return path
}

/** Sorted absolute paths of the files anywhere under `dir` whose names end in `suffix`. */
export function filesUnder(dir: string, suffix = ''): string[] {
  if (!existsSync(dir)) return []
  return readdirSync(dir, { withFileTypes: true })
    .flatMap((entry) => (entry.isDirectory() ? filesUnder(join(dir, entry.name)) : [join(dir, entry.name)]))
    .filter((path) => path.endsWith(suffix))
    .sort()
}

export function foldersIn(dir: string): string[] {
  if (!existsSync(dir)) return []
  return readdirSync(dir, { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map((entry) => entry.name)
    .sort()
}
