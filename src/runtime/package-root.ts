import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const root = fileURLToPath(new URL('../..', import.meta.url))

/** A path in the installed package, the same from `src` and from `dist`. */
export function packagePath(...parts: string[]): string {
  return join(root, ...parts)
}
