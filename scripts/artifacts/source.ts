import { readFileSync } from 'node:fs'
import { join } from 'node:path'

export interface Artifact {
  abi: readonly unknown[]
  bytecode: string
  deployedBytecode?: string
}

export interface PinnedPackage {
  name: string
  version: string
  /** The tarball's `sha512-…` hash, as in a lockfile. */
  integrity: string
  /** The files and folders to extract. */
  paths: string[]
}

/** One npm package that we take bytecode or Solidity from. Each file in `sources/` default-exports a list of these. */
export interface ArtifactSource {
  /** A tarball to fetch, or the name of an installed dependency. */
  package: PinnedPackage | string
  license: string
  /** `shipped` goes to artifacts/vendor and into our package; `tests` stays in .cache/test-artifacts. */
  use: 'shipped' | 'tests'
  /** Artifacts by output name, given the package's folder. */
  artifacts?(dir: string): Record<string, Artifact> | Promise<Record<string, Artifact>>
  /** Solidity that tests and fixtures may import: import prefix to a folder of the package. */
  solidity?: Record<string, string>
}

/** The common case: a package that holds Hardhat or Truffle JSON files, listed by output name. */
export function prebuilt(
  pin: Omit<PinnedPackage, 'paths'>,
  files: Record<string, string>,
): Pick<ArtifactSource, 'package' | 'artifacts'> {
  return {
    package: { ...pin, paths: Object.values(files) },
    artifacts: (dir) =>
      Object.fromEntries(Object.entries(files).map(([name, path]) => [name, readArtifact(join(dir, path))])),
  }
}

export function readArtifact(path: string): Artifact {
  const { abi, bytecode, deployedBytecode } = JSON.parse(readFileSync(path, 'utf8'))
  return { abi, bytecode, deployedBytecode }
}

/** The first capture group of `pattern` in a file, for bytecode that a package keeps inside source text. */
export function extract(path: string, pattern: RegExp): string {
  const found = pattern.exec(readFileSync(path, 'utf8'))?.[1]
  if (!found) throw new Error(`${path} has nothing that matches ${pattern}`)
  return found
}
