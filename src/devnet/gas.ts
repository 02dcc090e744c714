import { parseGwei } from 'viem'

export type DevGas = {
  /** Left out, it starts at anvil's 1 gwei and falls with each block. */
  baseFee?: bigint
  /** Anvil never suggests less than 1 gwei, so a lower tip is a cap in the server's config. */
  tipGwei?: number
  l1FeePerByte: bigint
}

/** The tip carries the price: anvil lowers any base fee by an eighth with each empty block, until it is 7 wei. */
export const layerTwoGas: DevGas = { baseFee: 7n, tipGwei: 0.01, l1FeePerByte: parseGwei('0.1') }

/** Anvil's own prices, at which an intent costs dollars. */
export const anvilGas: DevGas = { l1FeePerByte: parseGwei('1') }
