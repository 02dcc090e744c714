import { type Hex, keccak256, type LocalAccount, toHex } from 'viem'
import { permit2Address } from '../../src/domain/address.ts'
import { permitTypes } from '../../src/protocol/v1/order/typed-data.ts'

const toTokens = (pairs: string[][]) =>
  pairs.map(([id, amount]) => ({ token: toHex(BigInt(id), { size: 20 }), amount: BigInt(amount) }))

/** Builds each element's typed data from the reply alone, as an alps client does, and gives the body to submit. */
export async function signIntentOp(intentOp, signer: Pick<LocalAccount, 'signTypedData'>) {
  const originSignatures: Hex[] = await Promise.all(
    intentOp.elements.map(({ arbiter, chainId, idsAndAmounts, mandate }) =>
      signer.signTypedData({
        domain: { name: 'Permit2', chainId: Number(chainId), verifyingContract: permit2Address },
        types: permitTypes,
        primaryType: 'PermitBatchWitnessTransferFrom',
        message: {
          permitted: toTokens(idsAndAmounts),
          spender: arbiter,
          nonce: intentOp.nonce,
          deadline: intentOp.expires,
          mandate: {
            target: {
              recipient: mandate.recipient,
              tokenOut: toTokens(mandate.tokenOut),
              targetChain: mandate.destinationChainId,
              fillExpiry: mandate.fillDeadline,
            },
            minGas: mandate.minGas,
            originOps: mandate.preClaimOps,
            destOps: mandate.destinationOps,
            q: keccak256(mandate.qualifier.encodedVal),
          },
        },
      }),
    ),
  )
  return { signedIntentOp: { ...intentOp, originSignatures, destinationSignature: originSignatures.at(-1) } }
}
