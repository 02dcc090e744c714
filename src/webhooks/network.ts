import { Resolver } from 'node:dns/promises'
import { isIP, type LookupFunction, type Socket } from 'node:net'
import { buildConnector } from 'undici'
import { type AddressPolicy, isAllowedLoopback, isPublicAddress, literalAddress, refusalOf } from './address-guard.ts'

export type Network = {
  resolve(hostname: string): Promise<string[]>
  /** Connects to one of these addresses, and never resolves the name again. TLS is checked against the name. */
  connect(target: buildConnector.Options, addresses: string[]): Promise<Socket>
}

function failure(code: string): Error {
  return Object.assign(new Error(code), { code })
}

// The system's own lookup shares four threads with the whole process, which one slow name server could fill.
const resolver = new Resolver({ timeout: 2000, tries: 2 })

export const systemNetwork: Network = {
  async resolve(hostname) {
    const answers = await Promise.allSettled([resolver.resolve4(hostname), resolver.resolve6(hostname)])
    return answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : []))
  },
  connect(target, addresses) {
    const answers = addresses.map((address) => ({ address, family: isIP(address) }))
    const lookup: LookupFunction = (_name, _options, found) => process.nextTick(found, null, answers)
    const connect = buildConnector({ autoSelectFamily: true, lookup })
    return new Promise((resolve, reject) =>
      connect(target, (error, socket) => (error ? reject(error) : resolve(socket))),
    )
  },
}

/** Judges every connection as it is made. One private address among the answers refuses them all. */
export function guardedConnector(network: Network, policy: AddressPolicy): buildConnector.connector {
  async function open(target: buildConnector.Options): Promise<Socket> {
    if (refusalOf(target, policy)) throw failure('ADDRESS_REFUSED')
    const literal = literalAddress(target.hostname)
    const addresses = literal ? [literal] : await network.resolve(target.hostname)
    if (addresses.length === 0) throw failure('ENOTFOUND')
    if (!isAllowedLoopback(target, policy) && !addresses.every(isPublicAddress)) throw failure('ADDRESS_REFUSED')
    return network.connect(target, addresses)
  }
  return (target, done) => {
    open(target).then(
      (socket) => done(null, socket),
      (error: Error) => done(error, null),
    )
  }
}
