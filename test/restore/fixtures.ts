import { join } from 'node:path'
import { afterAll, expect } from 'vitest'
import { newFolder } from '../cli/folder.ts'
import { devKeysEnv } from '../support/process.ts'
import type { World } from '../support/world.ts'

const folders: ReturnType<typeof newFolder>[] = []
afterAll(() => Promise.all(folders.map((folder) => folder.remove())))

/** The server's folder, in which the real commands run. */
export function operatorOf(world: World) {
  const folder = newFolder()
  folders.push(folder)
  const env = { ...devKeysEnv, DATABASE_URL: world.database.url }
  folder.write('belay.jsonc', JSON.stringify(world.config))
  folder.write(
    '.env',
    Object.entries(env)
      .map(([name, value]) => `${name}=${value}\n`)
      .join(''),
  )
  let copies = 0
  return {
    ...folder,
    /** Gives the function that stops the server and puts the copy back. */
    async backUp() {
      const file = join(folder.cwd, `${++copies}.db`)
      await folder.succeed(`backup ${file}`)
      return async () => {
        await world.server.stop()
        expect(await folder.succeed(`restore ${file}`)).toContain('belay recover')
      }
    },
  }
}
