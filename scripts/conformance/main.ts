import { existsSync, readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { startWorld, type World } from '../../test/support/world.ts'
import { filesUnder, root } from '../files.ts'
import { runScript } from '../step.ts'
import { differences } from './differences.ts'
import { createJudge, type Judge } from './judge.ts'
import { readSpec } from './spec.ts'
import type { Call, Surface } from './surface.ts'

async function discoverSurfaces(): Promise<Surface[]> {
  const files = filesUnder(join(root, 'scripts/conformance/surfaces'), '.ts')
  const modules = await Promise.all(files.map((file) => import(pathToFileURL(file).href)))
  return modules.flatMap((module) => module.surfaces ?? [])
}

function caller(world: World, surface: Surface, judge: Judge): Call {
  return async (operation, { params = {}, query = {}, body, headers, expect } = {}) => {
    const [method, template] = operation.split(' ')
    const path = template.replaceAll(/\{(\w+)\}/g, (_, name) => encodeURIComponent(params[name]))
    const url = new URL(world.url + (surface.prefix ?? '') + path)
    for (const [name, value] of Object.entries(query)) url.searchParams.set(name, String(value))
    const sent = { 'content-type': 'application/json', 'x-api-key': world.apiKey, ...surface.headers, ...headers }
    const response = await fetch(url, {
      method,
      headers: Object.entries(sent).filter(([, value]) => value !== ''),
      body: JSON.stringify(body, (_key, value) => (typeof value === 'bigint' ? value.toString() : value)),
    })
    const text = await response.text()
    if (expect === undefined ? !response.ok : response.status !== expect)
      throw new Error(`${surface.spec}: ${operation} gave ${response.status}, not ${expect ?? 'a success'}: ${text}`)
    const reply = response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : text
    judge.see(operation, response.status, reply)
    return reply
  }
}

/** Several surfaces may share one spec, and cover it together. */
async function checkSpec(world: World, path: string, name: string, surfaces: Surface[]): Promise<string[]> {
  const spec = readSpec(JSON.parse(readFileSync(path, 'utf8')))
  const listed = differences.filter((difference) => difference.specs.includes(name))
  const judge = createJudge(spec, listed)
  for (const surface of surfaces) await surface.exercise(caller(world, surface, judge), world)
  const problems = judge.problems()
  console.log(
    `${name}: ${spec.operations.length} operations, ${listed.length} listed differences, ${problems.length} problems`,
  )
  return problems.map((problem) => `${name}: ${problem}`)
}

await runScript(async () => {
  const [given, ...only] = process.argv.slice(2)
  if (!given) throw new Error('Usage: npm run conformance -- <folder of specs> [spec.json ...]')
  // npm runs scripts in the package's root, wherever it was called.
  const folder = resolve(process.env.INIT_CWD ?? '.', given)
  const all = await discoverSurfaces()
  const names = only.length > 0 ? only : [...new Set(all.map(({ spec }) => spec))]
  const missing = names.find((name) => !existsSync(join(folder, name)))
  if (missing) throw new Error(`${folder} has no ${missing}.`)
  const surfaces = all.filter(({ spec }) => names.includes(spec))

  const world = await startWorld({
    async configure(config, devnet) {
      for (const surface of surfaces) await surface.configure?.(config, devnet)
    },
  })
  const problems: string[] = []
  try {
    for (const name of names)
      problems.push(
        ...(await checkSpec(
          world,
          join(folder, name),
          name,
          surfaces.filter(({ spec }) => spec === name),
        )),
      )
  } finally {
    await world.stop()
  }
  if (problems.length > 0) throw new Error(problems.join('\n'))
})
