import { type Address, encodeFunctionData, erc20Abi, type Hex, hexToBigInt, multicall3Abi, slice } from 'viem'
import { evmAddress, multicall3Address, nativeToken } from '../../domain/address.ts'
import type { Balance, Holding } from '../../domain/reservation.ts'
import { type Chain, type Chains, requireChain } from './chain.ts'
import { readMerged } from './merged-reads.ts'
import { readMany } from './multicall.ts'
import type { Read } from './multicall-codec.ts'

export function balanceRead(holding: Omit<Holding, 'chainId'>): Read {
  const [holder, token] = [evmAddress(holding.holder), evmAddress(holding.token)]
  return token === nativeToken
    ? {
        to: multicall3Address,
        data: encodeFunctionData({ abi: multicall3Abi, functionName: 'getEthBalance', args: [holder] }),
      }
    : { to: token, data: encodeFunctionData({ abi: erc20Abi, functionName: 'balanceOf', args: [holder] }) }
}

export function allowanceRead(token: Address, holder: Address, spender: Address): Read {
  return { to: token, data: encodeFunctionData({ abi: erc20Abi, functionName: 'allowance', args: [holder, spender] }) }
}

/** A read that failed counts as nothing held. */
export function toAmount(result: Hex | undefined): bigint {
  return result ? hexToBigInt(slice(result, 0, 32)) : 0n
}

export async function readBalances(chain: Chain, holdings: readonly Omit<Holding, 'chainId'>[]): Promise<Balance[]> {
  const { results, blockNumber } = await readMany(chain, holdings.map(balanceRead))
  return holdings.map(({ holder, token }, index) => ({
    chainId: chain.id,
    holder,
    token,
    amount: toAmount(results[index]),
    blockNumber,
  }))
}

/** Of allowlisted tokens only: concurrent callers share one call for each chain. */
export function readHoldings(chains: Chains, holdings: readonly Holding[]): Promise<Balance[]> {
  return Promise.all(
    holdings.map(async ({ chainId, holder, token }) => {
      const read = balanceRead({ holder, token })
      const answers = await readMerged(requireChain(chains, chainId), [read])
      return { chainId, holder, token, amount: toAmount(answers.of(read)), blockNumber: answers.blockNumber }
    }),
  )
}
