import type { DepositDeps } from '../../deposits/deps.ts'
import { type Declare, type HttpOperation, operationsOn } from '../operation.ts'

export type Operation = HttpOperation<DepositDeps>
export const operation: Declare<DepositDeps> = operationsOn()

/** Values for the document's examples. */
export const sample = {
  account: '0x5c1d3e0a4b7f92c86d1e0b3a7f4c29d8e6b1a035',
  user: '0x2f8b6c41d09e7a35b1c4f6d2e8a907b3c5d1e4f6',
  baseUsdc: '0x833589fcd6edb6e08f4c7c32d4f71b54bda02913',
  arbitrumUsdc: '0xaf88d065e77c8cc2239327c5edb3a432268e5831',
  signature: `0x${'1b'.repeat(65)}`,
} as const
