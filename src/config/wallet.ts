import { parseEther } from 'viem'
import { z } from 'zod'
import { positiveInt, tokenUnits } from './fields.ts'

export const wallet = z
  .strictObject({
    confirmations: positiveInt
      .optional()
      .describe('A call reads 200, or 500, after this many blocks. 1 means mined. Without it, at finality.'),
    operationTtlSeconds: positiveInt
      .max(3600)
      .default(300)
      .describe('How long prepared calls can be sent. A swap lasts for `pricing.quoteTtlSeconds`.'),
    inclusionSeconds: positiveInt
      .max(3600)
      .default(30)
      .describe("How long the paymaster's signature outlasts an operation's expiry, so that a late send is mined."),
    tokenGasMarkupBps: z.int().min(0).default(100).describe('Added to the feed price of gas paid in an ERC-20.'),
    defaultSessionGas: tokenUnits
      .default('0.01')
      .describe('The gas limit, in the native coin, of a session that has neither `gas-limit` nor `root`.'),
    paymasterDeposit: tokenUnits
      .default('0.1')
      .describe("The paymaster's EntryPoint deposit on each chain. The treasury refills it once half is gone."),
    byChain: z
      .record(
        z.string().regex(/^[1-9]\d*$/, 'expected a chain id'),
        z.strictObject({ defaultSessionGas: tokenUnits.optional(), paymasterDeposit: tokenUnits.optional() }),
      )
      .default({})
      .describe('These two amounts by chain id, for chains whose coin is worth much less or more.'),
  })
  .prefault({})

type WalletConfig = z.output<typeof wallet>

export function defaultSessionGas(config: WalletConfig, chainId: number): bigint {
  return parseEther(config.byChain[chainId]?.defaultSessionGas ?? config.defaultSessionGas)
}

export function paymasterDepositRange(config: WalletConfig, chainId: number): { refillBelow: bigint; target: bigint } {
  const target = parseEther(config.byChain[chainId]?.paymasterDeposit ?? config.paymasterDeposit)
  return { refillBelow: target / 2n, target }
}
