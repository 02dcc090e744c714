import { type Address, toHex } from 'viem'
import { mnemonicToAccount, privateKeyToAddress } from 'viem/accounts'
import type { Config } from '../../config/schema.ts'
import { devAccounts, devKeys } from '../../devnet/keys.ts'
import { lower } from '../../domain/address.ts'
import type { Keys } from '../wiring/foundation.ts'

/** Anvil and Hardhat derive their accounts from it: 10 and 20 of them. */
const testMnemonic = `${'test '.repeat(11)}junk`

function wellKnownAddresses(): Set<Address> {
  const parent = mnemonicToAccount(testMnemonic, { path: "m/44'/60'/0'/0" }).getHdKey()
  const derived = Array.from({ length: 20 }, (_, index) => toHex(parent.deriveChild(index).privateKey as Uint8Array))
  const keys = [...derived, ...Object.values(devKeys).flat(), ...devAccounts.map(({ privateKey }) => privateKey)]
  return new Set(keys.map((key) => lower(privateKeyToAddress(key))))
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|\[?::1\]?)$/i.test(host)
}

/** Each address that has power over funds, under the name of the setting that it comes from. */
export type NamedAddresses = (readonly [setting: string, address: Address | undefined])[]

export function trustedAddresses(config: Config, keys: Keys): NamedAddresses {
  return [
    ...keys.senders.map(({ address }) => ['BELAY_SENDER_KEYS', address] as const),
    ...keys.attesters.map(({ address }) => ['BELAY_ATTESTER_KEY', address] as const),
    ['BELAY_REFUND_KEY', keys.refundSigner?.address],
    ['treasuryOwner', config.treasuryOwner],
    ['deposits.refundSigner', config.deposits.refundSigner],
    ...config.attestation.attesters.map(({ address }, index) => [`attestation.attesters[${index}]`, address] as const),
  ]
}

/** Local chains use real chain ids, so only the RPC host tells the two apart. */
export function refuseWellKnownKeys(chains: { id: number; rpcUrls: string[] }[], addresses: NamedAddresses): void {
  const remote = chains.find(({ rpcUrls }) => rpcUrls.some((url) => !isLoopback(new URL(url).hostname)))
  if (!remote) return
  const known = wellKnownAddresses()
  const settings = new Set(
    addresses.flatMap(([setting, address]) => (address && known.has(lower(address)) ? setting : [])),
  )
  if (settings.size > 0)
    throw new Error(
      `Chain ${remote.id} is not local, and anyone knows the development key in ${[...settings].join(', ')}. Use keys of your own, such as \`belay init\` makes.`,
    )
}
