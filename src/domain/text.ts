const utf8 = new TextDecoder('utf-8', { fatal: true })
const utf16le = new TextDecoder('utf-16le', { fatal: true })
const utf16be = new TextDecoder('utf-16be', { fatal: true })

/** Decodes UTF-8, or UTF-16 as Windows tools save it, without the byte-order mark. Undefined for any other encoding. */
export function decodeText(bytes: Uint8Array): string | undefined {
  const [first, second] = bytes
  const isLittleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0)
  const isBigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0)
  try {
    return (isLittleEndian ? utf16le : isBigEndian ? utf16be : utf8).decode(bytes)
  } catch {
    return undefined
  }
}

/** A path into a document, such as `chains[0].tokens[2].address`. */
export function formatPath(path: readonly PropertyKey[]): string {
  return path
    .map((key, index) => (typeof key === 'number' ? `[${key}]` : `${index > 0 ? '.' : ''}${String(key)}`))
    .join('')
}
