import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'

/** The native executable. npm's wrappers around it cost a Node process each, and forge's exits 0 on failure. */
export function foundryBinary(tool: 'anvil' | 'forge'): string {
  const name = `@foundry-rs/${tool}-${process.platform}-${process.arch === 'x64' ? 'amd64' : process.arch}`
  try {
    const manifest = createRequire(import.meta.url).resolve(`${name}/package.json`)
    return join(dirname(manifest), 'bin', process.platform === 'win32' ? `${tool}.exe` : tool)
  } catch (cause) {
    throw new Error(`${tool} is not installed for this platform: the optional dependency ${name} is missing`, { cause })
  }
}
