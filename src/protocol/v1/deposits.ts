import {
  type Address,
  concat,
  encodeAbiParameters,
  encodeFunctionData,
  getCreate2Address,
  type Hex,
  hashTypedData,
  numberToHex,
  parseSignature,
  type TypedDataDomain,
  zeroHash,
} from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { eventsIn } from '../../chain/evm/logs.ts'
import { lower } from '../../domain/address.ts'
import type { DepositAccount } from '../../domain/deposit.ts'
import type { AccountPermit, DepositAddresses, DepositContracts, Refund, RefundApproval } from '../deposit-contracts.ts'
import {
  depositAccountAbi as abi,
  depositAccountCode,
  depositDomain,
  depositFactoryAbi,
  depositSignatureParameters,
  depositTypes,
  registrationParameters,
} from './abi/deposits.ts'
import { floorsOn } from './floors.ts'
import { depositGas } from './gas.ts'
import { orders } from './orders.ts'
import { swapCalls, swapIn } from './post-bridge-swap.ts'

type Registered = Pick<DepositAccount, 'salt' | 'target'>
type Registration = { treasury: Address; salt: Hex; recipient: Address; targetChain: bigint; targetToken: Address }

function registrationOf(treasury: Address, { salt, target }: Registered): Registration {
  return { treasury, salt, recipient: target.recipient, targetChain: BigInt(target.chainId), targetToken: target.token }
}

export function depositAddress(
  { factory, implementation }: DepositAddresses,
  treasury: Address,
  account: Registered,
): Address {
  const encoded = encodeAbiParameters(registrationParameters, [registrationOf(treasury, account)])
  const bytecode = concat([depositAccountCode.head, implementation, depositAccountCode.tail, encoded])
  return lower(getCreate2Address({ from: factory, salt: zeroHash, bytecode }))
}

function pullData({ kind, owner, token, amount, nonce, deadline }: AccountPermit, signature: Hex): Hex {
  if (kind === 'permit2') {
    const args = [{ permitted: { token, amount }, nonce, deadline }, owner, signature] as const
    return encodeFunctionData({ abi, functionName: 'pullWithPermit2', args })
  }
  const { r, s, yParity } = parseSignature(signature)
  const args = [{ token, amount }, owner, deadline, 27 + yParity, r, s] as const
  return encodeFunctionData({ abi, functionName: 'pullWithPermit', args })
}

async function refundData(domain: TypedDataDomain, refund: Refund, approval?: RefundApproval): Promise<Hex> {
  if (!approval) return encodeFunctionData({ abi, functionName: 'refundToRecipient', args: [refund] })
  if (approval.by === 'recipient')
    return encodeFunctionData({ abi, functionName: 'recover', args: [refund, approval.signature] })
  const { key, deadline } = approval
  const message = { ...refund, deadline }
  const signature = await key.signTypedData({ domain, types: depositTypes, primaryType: 'Refund', message })
  return encodeFunctionData({ abi, functionName: 'refundApproved', args: [refund, deadline, key.address, signature] })
}

export function depositsOn(chain: Chain, addresses: DepositAddresses): DepositContracts {
  const { treasury } = chain.contracts
  const { factory, swapper } = addresses
  const domainOf = (verifyingContract: Address): TypedDataDomain => ({
    ...depositDomain,
    chainId: chain.id,
    verifyingContract,
  })
  return {
    ...floorsOn(chain, addresses.policy),
    addresses,
    gas: depositGas,
    deploy(account) {
      const args = [registrationOf(treasury, account)] as const
      return {
        to: factory,
        value: 0n,
        data: encodeFunctionData({ abi: depositFactoryAbi, functionName: 'deploy', args }),
      }
    },
    prepare(account, token) {
      const args = [registrationOf(treasury, account), token] as const
      return {
        to: factory,
        value: 0n,
        data: encodeFunctionData({ abi: depositFactoryAbi, functionName: 'prepare', args }),
      }
    },
    escrowLayerData: numberToHex(chain.id, { size: 32 }),
    // The account judges the order, so the order travels in the signature.
    async signOrder(operator, order, spender) {
      const signature = await operator.signTypedData({
        domain: domainOf(order.payer),
        types: depositTypes,
        primaryType: 'DepositOrder',
        message: { permitDigest: hashTypedData(orders.permit(order, chain.id, spender)) },
      })
      return encodeAbiParameters(depositSignatureParameters, [order, spender, signature])
    },
    pull: (to, permit, signature) => ({ to, value: 0n, data: pullData(permit, signature) }),
    refund: async (to, refund, approval) => ({ to, value: 0n, data: await refundData(domainOf(to), refund, approval) }),
    isRefunded: async (address, depositId) =>
      (await chain.client.getCode({ address })) !== undefined &&
      chain.client.readContract({ address, abi, functionName: 'isRefunded', args: [depositId] }),
    refundsIn: (logs, account) =>
      eventsIn(
        logs.filter(({ address }) => address === account),
        abi,
        'DepositRefunded',
      ).map(({ args }) => ({ ...args, token: lower(args.token), to: lower(args.to) })),
    swapCalls: (swap) => swapCalls(swapper, swap),
    swapIn: (calls) => swapIn(swapper, calls),
  }
}
