import { type Address, encodeFunctionData, erc20Abi, parseAbi, toFunctionSelector } from 'viem'
import type { Call } from './order.ts'

export function approveCall(token: Address, spender: Address, amount: bigint): Call {
  return {
    to: token,
    value: 0n,
    data: encodeFunctionData({ abi: erc20Abi, functionName: 'approve', args: [spender, amount] }),
  }
}

export function wrapCall(wrappedNative: Address, amount: bigint): Call {
  return { to: wrappedNative, value: amount, data: toFunctionSelector('deposit()') }
}

const unwrapAbi = parseAbi(['function withdraw(uint256 amount)'])

export function unwrapCall(wrappedNative: Address, amount: bigint): Call {
  return { to: wrappedNative, value: 0n, data: encodeFunctionData({ abi: unwrapAbi, args: [amount] }) }
}
