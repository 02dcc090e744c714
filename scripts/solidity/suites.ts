import { join } from 'node:path'
import { filesUnder, foldersIn, root, testArtifactsDir, writeAtomically } from '../files.ts'
import { cachedStep } from '../step.ts'
import { compile } from './compile.ts'

/** Each folder in `dir` is one compiler run. */
export interface SuiteGroup {
  label: string
  dir: string
  outDir: string
  maxCodeSize: number
}

export const contracts: SuiteGroup = {
  label: 'contracts',
  dir: join(root, 'contracts/src'),
  outDir: join(root, 'artifacts/belay'),
  // EIP-170: a larger contract cannot be deployed.
  maxCodeSize: 24_576,
}

export const fixtures: SuiteGroup = {
  label: 'fixtures',
  dir: join(root, 'contracts/test/fixtures'),
  outDir: testArtifactsDir,
  maxCodeSize: Number.POSITIVE_INFINITY,
}

/** Builds the named suites of a group, or all. One suite's errors do not keep the others from being built. */
export async function buildSuites(group: SuiteGroup, only: string[] = []): Promise<void> {
  const failures: string[] = []
  for (const suite of foldersIn(group.dir).filter((name) => only.length === 0 || only.includes(name))) {
    await buildSuite(group, suite).catch((error: Error) => failures.push(`${group.label}/${suite}: ${error.message}`))
  }
  if (failures.length > 0) throw new Error(failures.join('\n'))
}

export function checkSuiteNames(names: string[], known: string[]): void {
  const unknown = names.filter((name) => !known.includes(name))
  if (unknown.length > 0) {
    throw new Error(`No such suite: ${unknown.join(', ')}. Known suites: ${[...new Set(known)].join(', ')}`)
  }
}

async function buildSuite(group: SuiteGroup, suite: string): Promise<void> {
  const files = filesUnder(join(group.dir, suite), '.sol')
  if (files.length === 0) return
  const tools = [...filesUnder(join(root, 'scripts/solidity')), join(root, 'node_modules/solc/package.json')]
  await cachedStep(`${group.label}/${suite}`, [...files, ...tools], async (read) =>
    Object.entries(compile(files, read)).map(([name, artifact]) => {
      const size = (artifact.deployedBytecode.length - 2) / 2
      if (size > group.maxCodeSize) throw new Error(`${name} is ${size} bytes; the limit is ${group.maxCodeSize}`)
      return writeAtomically(join(group.outDir, `${name}.json`), JSON.stringify(artifact))
    }),
  )
}
