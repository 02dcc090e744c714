import { type Address, concat, encodeFunctionData, encodePacked, getAbiItem, type Hex, toEventSelector } from 'viem'
import { toPackedUserOperation } from 'viem/account-abstraction'
import type { Paymaster, TokenCharge } from '../wallet-contracts.ts'
import { paymasterAbi as abi, gasModes, sponsorshipDomain, sponsorshipTypes } from './abi/wallet.ts'
import { paymasterRefillCap } from './gas.ts'

function terms(validUntil: number, charge: TokenCharge | undefined): Hex {
  const mode = charge ? gasModes[charge.when === 'before' ? 'chargeBefore' : 'chargeAfter'] : gasModes.sponsored
  const head = encodePacked(['uint8', 'uint48', 'uint48'], [mode, 0, validUntil])
  if (!charge) return head
  const { token, rate, maxAmount, permit } = charge
  return concat([
    head,
    encodePacked(['address', 'uint256', 'uint256'], [token, rate, maxAmount]),
    permit ? encodePacked(['uint256', 'uint256', 'bytes'], [permit.value, permit.deadline, permit.signature]) : '0x',
  ])
}

export const paymasterTopics = {
  charged: toEventSelector(getAbiItem({ abi, name: 'GasCharged' })),
  unpaid: toEventSelector(getAbiItem({ abi, name: 'GasUnpaid' })),
}

export function paymasterAt(chainId: number, address: Address): Paymaster {
  return {
    terms,
    async sign(signer, operation, unsigned) {
      const signature = await signer.signTypedData({
        domain: { ...sponsorshipDomain, chainId, verifyingContract: address },
        types: sponsorshipTypes,
        primaryType: 'Sponsorship',
        message: toPackedUserOperation({ ...operation, paymasterData: unsigned }),
      })
      return concat([unsigned, signature])
    },
    refill: (value) => ({
      calls: [{ to: address, value, data: encodeFunctionData({ abi, functionName: 'deposit' }) }],
      ...paymasterRefillCap,
    }),
    topics: paymasterTopics,
  }
}
