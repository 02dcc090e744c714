import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, relative, sep } from 'node:path'
import { expect, test } from 'vitest'
import { settlementLayers } from '../src/domain/order.ts'
import { packagePath } from '../src/runtime/package-root.ts'

const tiers = [
  ['cli'],
  ['devnet'],
  ['http'],
  ['wallet', 'deposits', 'treasury'],
  ['layers'],
  ['routing', 'engine', 'webhooks'],
  ['protocol', 'venues'],
  ['chain', 'store'],
  ['domain', 'config', 'runtime'],
]
const standalone = { client: ['client', 'domain'], console: ['console'], domain: ['domain'] }

function mayImport(importer: string, imported: string) {
  if (importer in standalone) return standalone[importer].includes(imported)
  const tierOf = (folder: string) => tiers.findIndex((tier) => tier.includes(folder))
  return tierOf(importer) >= 0 && tierOf(imported) >= tierOf(importer)
}

const src = packagePath('src')
const folderOf = (path: string) => relative(src, path).split(sep)[0]
const sources = readdirSync(src, { recursive: true, encoding: 'utf8' })
  .filter((path) => /(?<!\.test)\.tsx?$/.test(path))
  .map((path) => ({ path: join(src, path), text: readFileSync(join(src, path), 'utf8') }))

/** The admin routes share the console's wire types, and the swap form of `belay dev` is a user of the client. */
function isConsoleSeam({ path, target, typeOnly }) {
  const within = (folder: string) => path.startsWith(join(src, folder) + sep)
  if (target === join(src, 'console/wire.ts')) return typeOnly && within('http/admin')
  return target === join(src, 'client/index.ts') && within('console/dev')
}

/** The client checks what it is asked to sign, with the files that need no Node. */
function isClientSeam({ path, target }) {
  return folderOf(path) === 'client' && target.startsWith(join(src, 'protocol/v1/order') + sep)
}

const imports = sources.flatMap(({ path, text }) =>
  [...text.matchAll(/(import type \{[^}]*\} )?(?:from |import\()'(\.[^']+)'/g)].map(([, asType, target]) => ({
    path,
    typeOnly: asType !== undefined,
    target: join(dirname(path), target),
  })),
)
const named = (paths: string[]) => paths.map((path) => relative(src, path)).join(' → ')

test('imports point down the layout', () => {
  expect(imports.length).toBeGreaterThan(500)
  const upward = imports.filter(({ path, target }) => !mayImport(folderOf(path), folderOf(target)))
  expect(
    upward
      .filter((found) => !isConsoleSeam(found) && !isClientSeam(found))
      .map(({ path, target }) => named([path, target])),
  ).toEqual([])
})

test("only the protocol looks inside a version's folder", () => {
  const inside = imports.filter(({ target }) => /^protocol\/v\d/.test(relative(src, target)))
  expect(inside.length).toBeGreaterThan(20)
  const outsiders = inside.filter((found) => folderOf(found.path) !== 'protocol' && !isClientSeam(found))
  expect(outsiders.map(({ path, target }) => named([path, target]))).toEqual([])
})

test('routing, the engine and webhooks name no layer', () => {
  const core = sources.filter(({ path }) => ['routing', 'engine', 'webhooks'].includes(folderOf(path)))
  expect(core.length).toBeGreaterThan(40)
  const layerName = new RegExp(
    `\\b(${settlementLayers.join('|')})\\b|\\b(across|oft)[A-Z]|bridges\\.(across|layerZero)`,
  )
  expect(core.filter(({ text }) => layerName.test(text)).map(({ path }) => named([path]))).toEqual([])
})

test('no import leads back to its file, even of a type', () => {
  const circles: string[] = []
  const seen = new Set<string>()
  function visit(path: string, trail: string[]) {
    if (trail.includes(path)) circles.push(named([...trail.slice(trail.indexOf(path)), path]))
    if (seen.has(path)) return
    seen.add(path)
    for (const found of imports) if (found.path === path) visit(found.target, [...trail, path])
  }
  for (const { path } of sources) visit(path, [])
  expect(circles).toEqual([])
})

test('only the command line reads the environment', () => {
  const readers = sources.filter(({ text }) => text.includes('process.env')).map(({ path }) => folderOf(path))
  expect(new Set(readers)).toEqual(new Set(['cli']))
})
