import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import type { Context } from 'hono'
import { packagePath } from '../runtime/package-root.ts'

/** These need no key, so all requests share one copy: a client that never reads its reply would hold one of its own. */
const files = new Map<string, { bytes: Uint8Array<ArrayBuffer>; etag: string }>()

/** Replies with a file of the package. The path must not be a client's own text. */
export function sendFile(c: Context, path: string[], headers: Record<string, string>): Response {
  const name = packagePath(...path)
  let file = files.get(name)
  if (!file) {
    const bytes = readFileSync(name)
    file = { bytes, etag: `"${createHash('sha1').update(bytes).digest('hex')}"` }
    files.set(name, file)
  }
  const all = { ...headers, etag: file.etag }
  return c.req.header('if-none-match')?.includes(file.etag) ? c.body(null, 304, all) : c.body(file.bytes, 200, all)
}
