import { type Address, concat, encodeFunctionData, pad, zeroAddress } from 'viem'
import { spokePoolAbi } from '../../src/layers/across/abi.ts'

type Terms = {
  amount: bigint
  gasFee: bigint
  minDeposit: bigint
  maxDeposit: bigint
  spokePools: [Address, Address]
  fillSeconds: number
}

/** A reply in the shape of Across's /suggested-fees: a flat gas fee, 1 bp for the relayer and 2 bps for the pool. */
export function suggestedFeesReply({ amount, gasFee, minDeposit, maxDeposit, spokePools, fillSeconds }: Terms) {
  const fee = (total: bigint) => ({ pct: `${(total * 10n ** 18n) / amount}`, total: `${total}` })
  const [capital, pool] = [amount / 10_000n, (amount * 2n) / 10_000n]
  return {
    estimatedFillTimeSec: fillSeconds,
    timestamp: `${Math.floor(Date.now() / 1000) - 600}`,
    isAmountTooLow: amount < minDeposit,
    quoteBlock: '21000000',
    exclusiveRelayer: '0x0000000000000000000000000000000000000000',
    exclusivityDeadline: 0,
    spokePoolAddress: spokePools[0],
    destinationSpokePoolAddress: spokePools[1],
    totalRelayFee: fee(gasFee + capital + pool),
    relayerCapitalFee: fee(capital),
    relayerGasFee: fee(gasFee),
    lpFee: fee(pool),
    limits: limitsReply(minDeposit, maxDeposit),
  }
}

/** The parts of a /swap/approval reply that describe a plain bridging. `changes` alters its deposit. */
export function swapReply(query: Record<string, string>, spokePool: Address, gasFee: bigint, changes = {}) {
  const amount = BigInt(query.amount)
  const fee = gasFee + (amount * 3n) / 10_000n
  const [inputAmount, outputAmount] =
    query.tradeType === 'exactInput' ? [amount, amount - fee] : [amount + fee + 9n, amount + 1n]
  const now = Math.floor(Date.now() / 1000)
  const { depositor, recipient, inputToken, outputToken, destinationChainId } = query
  const terms = {
    timestamp: now - 600,
    fillDeadline: now + 1900,
    exclusiveRelayer: zeroAddress,
    exclusivityDeadline: 0,
  }
  const deposit = {
    depositor,
    recipient,
    inputToken,
    outputToken,
    destinationChainId,
    inputAmount,
    outputAmount,
    ...terms,
    ...changes,
  }
  const word = (address: string) => pad(address as Address)
  const data = encodeFunctionData({
    abi: spokePoolAbi,
    functionName: 'deposit',
    args: [
      word(deposit.depositor),
      word(deposit.recipient),
      word(deposit.inputToken),
      word(deposit.outputToken),
      deposit.inputAmount,
      deposit.outputAmount,
      BigInt(deposit.destinationChainId),
      word(deposit.exclusiveRelayer),
      deposit.timestamp,
      deposit.fillDeadline,
      deposit.exclusivityDeadline,
      '0x',
    ],
  })
  const tags = query.integratorId ? (['0x1dc0de', query.integratorId as Address, '0x73c0de'] as const) : []
  return {
    crossSwapType: 'bridgeableToBridgeable',
    amountType: query.tradeType,
    steps: { bridge: { inputAmount: `${inputAmount}`, outputAmount: `${outputAmount}`, provider: 'across' } },
    inputAmount: `${inputAmount}`,
    expectedOutputAmount: `${outputAmount}`,
    expectedFillTime: 4,
    swapTx: { ecosystem: 'evm', chainId: Number(query.originChainId), to: spokePool, data: concat([data, ...tags]) },
  }
}

export function limitsReply(minDeposit: bigint, maxDeposit: bigint) {
  return {
    minDeposit: `${minDeposit}`,
    maxDeposit: `${maxDeposit}`,
    maxDepositInstant: `${maxDeposit / 4n}`,
    maxDepositShortDelay: `${maxDeposit}`,
    recommendedDepositInstant: `${maxDeposit / 4n}`,
  }
}

export function errorReply(code: string, status = 400) {
  return { type: 'AcrossApiError', code, status, message: `upstream words about ${code}` }
}
