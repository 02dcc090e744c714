import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { devKeysEnv, spawnBelay } from '../support/process.ts'
import type { World } from '../support/world.ts'

/** The checks of a real `belay doctor`, on the world's config and database. */
export async function doctorOf(world: World) {
  const cwd = mkdtempSync(join(tmpdir(), 'belay-doctor-'))
  writeFileSync(join(cwd, 'belay.jsonc'), JSON.stringify(world.config))
  const env = { ...devKeysEnv, DATABASE_URL: world.database.url }
  const { stdout } = await spawnBelay(['doctor', '--json'], { cwd, env }).exited
  rmSync(cwd, { recursive: true })
  return JSON.parse(stdout).checks
}
