import { existsSync, readFileSync } from 'node:fs'
import type { Abi, Hex } from 'viem'

export type Artifact = { abi: Abi; bytecode: Hex; deployedBytecode?: Hex }

// This file lies two folders below the package root, in `src` and in `dist` alike.
const packageRoot = new URL('../../', import.meta.url)
const loaded = new Map<string, Artifact>()

function load(folder: string, name: string, buildCommand: string): Artifact {
  const path = `${folder}/${name}.json`
  const known = loaded.get(path)
  if (known) return known
  const file = new URL(path, packageRoot)
  if (!existsSync(file)) throw new Error(`${path} is missing. Run \`${buildCommand}\`.`)
  const artifact: Artifact = JSON.parse(readFileSync(file, 'utf8'))
  loaded.set(path, artifact)
  return artifact
}

/** One of our own contracts, from contracts/src. */
export function belayArtifact(name: string): Artifact {
  return load('artifacts/belay', name, 'npm run build')
}

/** A third-party contract that ships with the package. */
export function vendorArtifact(name: string): Artifact {
  return load('artifacts/vendor', name, 'npm run build')
}

/** A fixture or third-party contract that exists only in a checkout, for tests. */
export function testArtifact(name: string): Artifact {
  return load('.cache/test-artifacts', name, 'npm run build:contracts -- --tests')
}
