import { type Address, type Hex, keccak256, toHex } from 'viem'
import { privateKeyToAddress } from 'viem/accounts'

export type DevAccount = { address: Address; privateKey: Hex }

export type DevKeys = { owner: Hex; senders: [Hex, Hex]; attester: Hex; refund: Hex; admin: Hex }

/** Anyone can derive these keys. They must never hold anything on a real chain. */
function devKey(role: string): Hex {
  return keccak256(toHex(`belay devnet ${role}`))
}

export const devKeys: DevKeys = {
  owner: devKey('owner'),
  senders: [devKey('sender 0'), devKey('sender 1')],
  attester: devKey('attester'),
  refund: devKey('refund'),
  admin: devKey('admin'),
}

function devAccount(index: number): DevAccount {
  const privateKey = devKey(`account ${index}`)
  return { address: privateKeyToAddress(privateKey), privateKey }
}

export const devAccounts = [devAccount(0), devAccount(1), devAccount(2), devAccount(3), devAccount(4)] as const
