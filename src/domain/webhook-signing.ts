export const secretPrefix = 'whsec_'
export const publicKeyPrefix = 'whpk_'

export function fromBase64(text: string): Uint8Array<ArrayBuffer> | undefined {
  try {
    return Uint8Array.from(atob(text), (character) => character.charCodeAt(0))
  } catch {
    return undefined
  }
}

/** The HMAC key of `webhook-signature`: the bytes that a `whsec_` secret encodes, or any other secret's own. */
export function standardKeyOf(secret: string): Uint8Array<ArrayBuffer> {
  const decoded = secret.startsWith(secretPrefix) ? fromBase64(secret.slice(secretPrefix.length)) : undefined
  return decoded?.length ? decoded : new Uint8Array(new TextEncoder().encode(secret))
}
