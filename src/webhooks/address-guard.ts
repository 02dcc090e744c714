import ipaddr from 'ipaddr.js'
import { BelayError } from '../domain/errors.ts'

export type AddressPolicy = { allowLoopback: boolean }

const longestUrl = 2048
const globalUnicast = ipaddr.parseCIDR('2000::/3')
/** Public by its range, but it is where Azure serves each machine its own secrets. */
const azureHost = '168.63.129.16'
const internalName = /(^|\.)(localhost|local|internal|localdomain|home\.arpa)$|^[^.]*$/

/** IPv6 forms that embed an IPv4 address (mapped, compatible, NAT64, 6to4, Teredo) are refused whatever they embed. */
export function isPublicAddress(text: string): boolean {
  if (!ipaddr.IPv4.isValidFourPartDecimal(text) && !ipaddr.IPv6.isValid(text)) return false
  const address = ipaddr.parse(text)
  if (address.range() !== 'unicast') return false
  return address instanceof ipaddr.IPv6 ? address.match(globalUnicast) : text !== azureHost
}

export type Destination = { protocol: string; hostname: string }

export function isAllowedLoopback({ protocol, hostname }: Destination, policy: AddressPolicy): boolean {
  return policy.allowLoopback && protocol === 'http:' && hostname === '127.0.0.1'
}

/** The address, if the host is one and not a name. */
export function literalAddress(hostname: string): string | undefined {
  const bare = hostname.replace(/^\[|\]$/g, '')
  return ipaddr.isValid(bare) ? bare : undefined
}

/** Why nothing may be sent there, as far as can be told without resolving the name. */
export function refusalOf(destination: Destination, policy: AddressPolicy): string | undefined {
  if (isAllowedLoopback(destination, policy)) return undefined
  if (destination.protocol !== 'https:') return 'A webhook URL must start with https://.'
  const address = literalAddress(destination.hostname)
  const isPublic = address ? isPublicAddress(address) : !internalName.test(destination.hostname.replace(/\.+$/, ''))
  return isPublic ? undefined : 'A webhook URL must not point to a private or internal address.'
}

/** Gives the URL in its one spelling, or throws an error that names `field` and does not repeat the URL. */
export function checkWebhookUrl(text: string, policy: AddressPolicy, field: string): string {
  const refuse = (message: string): BelayError => new BelayError('invalid-request', message, { field })
  if (text.length > longestUrl) throw refuse(`A webhook URL may have ${longestUrl} characters.`)
  if (!URL.canParse(text.trim())) throw refuse('Expected a URL that starts with https://.')
  const url = new URL(text.trim())
  if (url.username || url.password) throw refuse('A webhook URL must not hold a user name or a password.')
  const refusal = refusalOf(url, policy)
  if (refusal) throw refuse(refusal)
  url.hash = ''
  return url.href
}
