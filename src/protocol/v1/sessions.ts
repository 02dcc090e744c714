import { type Address, concat, encodeAbiParameters, encodeFunctionData } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { lower, multicall3Address } from '../../domain/address.ts'
import type { Sessions } from '../wallet-contracts.ts'
import { sessionValidatorAbi as abi, enableSessionParameters, sessionDomain, sessionTypes } from './abi/wallet.ts'

const laneBits = 32n

export function sessionsAt({ id: chainId, client }: Chain, address: Address): Sessions {
  return {
    grant: (message) => ({
      domain: { ...sessionDomain, chainId, verifyingContract: address },
      types: sessionTypes,
      primaryType: 'Session',
      message,
    }),
    revoke: (id) => ({ to: address, value: 0n, data: encodeFunctionData({ abi, functionName: 'revoke', args: [id] }) }),
    idsOf: async (account) =>
      (await client.readContract({ address, abi, functionName: 'sessionIds', args: [account] })).map(lower),
    usagesOf: (account, ids) =>
      client.multicall({
        contracts: ids.map((id) => ({ address, abi, functionName: 'usageOf', args: [account, id] }) as const),
        multicallAddress: multicall3Address,
        allowFailure: false,
        batchSize: 0,
      }),
    nonceKeys: { first: BigInt(address) << laneBits, count: 1n << laneBits },
    wrapSignature(keyUse, signature) {
      if (!keyUse) return signature
      if (!keyUse.grant) return concat(['0x00', signature])
      const { session, signature: grant } = keyUse.grant
      return concat(['0x01', encodeAbiParameters(enableSessionParameters, [session, grant, signature])])
    },
  }
}
