import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { depositsDocument } from '../../src/http/deposits/openapi.ts'
import { versions } from '../../src/http/intent-api/versions.ts'
import { root } from '../files.ts'
import type { OpenApiDocument } from './document.ts'
import { intentDocument } from './intent-document.ts'

const generators: Record<string, () => object> = {
  ...Object.fromEntries(versions.map((version) => [version.name, () => intentDocument(version)])),
  deposits: depositsDocument,
}

export const documentNames = Object.keys(generators)
export const currentFolder = join(root, 'openapi')
/** What each document was at the last release. */
export const releasedFolder = join(currentFolder, 'released')

export function generate(name: string): string {
  return `${JSON.stringify(generators[name](), null, 2)}\n`
}

export function readDocument(folder: string, name: string): OpenApiDocument | undefined {
  const path = join(folder, `${name}.json`)
  return existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : undefined
}
