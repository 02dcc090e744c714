import { existsSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join, relative, sep } from 'node:path'
import type { Artifact } from '../artifacts/source.ts'
import { root, testLibrariesDir } from '../files.ts'
import type { ReadInput } from '../step.ts'

/** Keep in step with contracts/foundry.toml, so that forge tests the bytecode that ships. */
const settings = {
  evmVersion: 'cancun',
  optimizer: { enabled: true, runs: 200 },
  // Without the metadata hash, a CREATE2 address does not depend on file paths or comments.
  metadata: { appendCBOR: false, bytecodeHash: 'none' },
}

const importRoots = [root, join(root, 'node_modules'), testLibrariesDir]

interface SolcOutput {
  errors?: { severity: string; formattedMessage: string }[]
  contracts?: Record<
    string,
    Record<string, { abi: unknown[]; evm: Record<'bytecode' | 'deployedBytecode', { object: string }> }>
  >
}

/** Compiles `files` (absolute paths) in one run and returns the deployable contracts that they declare, by name. */
export function compile(
  files: string[],
  read: ReadInput = (path) => readFileSync(path, 'utf8'),
): Record<string, Required<Artifact>> {
  const sources = Object.fromEntries(
    files.map((path) => [relative(root, path).replaceAll(sep, '/'), { content: read(path) }]),
  )
  const wanted = { '*': ['abi', 'evm.bytecode.object', 'evm.deployedBytecode.object'] }
  const outputSelection = Object.fromEntries(Object.keys(sources).map((unit) => [unit, wanted]))
  const input = JSON.stringify({ language: 'Solidity', sources, settings: { ...settings, outputSelection } })
  const findImport = (unit: string): { contents: string } | { error: string } => {
    const path = importRoots.map((dir) => join(dir, unit)).find(existsSync)
    return path ? { contents: read(path) } : { error: 'File not found' }
  }
  // Loaded here, not at the top: it takes a second, and most builds have nothing to compile.
  const solc = createRequire(import.meta.url)('solc')
  const output: SolcOutput = JSON.parse(solc.compile(input, { import: findImport }))

  const errors = output.errors?.filter(({ severity }) => severity === 'error') ?? []
  if (errors.length > 0) throw new Error(errors.map((error) => error.formattedMessage).join(''))

  const artifacts: Record<string, Required<Artifact>> = {}
  for (const [unit, contracts] of Object.entries(output.contracts ?? {})) {
    for (const [name, { abi, evm }] of Object.entries(contracts)) {
      const isLibrary = new RegExp(`^library ${name}\\b`, 'm').test(sources[unit]?.content ?? '')
      if (isLibrary || evm.bytecode.object === '') continue
      if (name in artifacts) throw new Error(`Two contracts are named ${name}; the second is in ${unit}`)
      artifacts[name] = {
        abi,
        bytecode: `0x${evm.bytecode.object}`,
        deployedBytecode: `0x${evm.deployedBytecode.object}`,
      }
    }
  }
  return artifacts
}
