import { parseAbi } from 'viem'
import { protocolStructs } from '../v1/abi/core.ts'

/** The escrow's other functions, and all events, are those of version 1. */
export const settleAbi = parseAbi([
  ...protocolStructs,
  'struct Settlement { Call[] calls; address[] sweepTokens; bytes accountSignature; }',
  'function settle(Order order, bytes signature, Settlement settlement) payable',
])

/** What the deposit policy has beside the settings of version 1. */
export const listingAbi = parseAbi([
  'function setArbiter(address treasury, address arbiter, uint8 layer, address rules)',
  'function setSwapper(address treasury, uint256 chainId, address swapper, address rules)',
  'function arbiterRules(address treasury, address arbiter, uint8 layer) view returns (address)',
  'function swapperRules(address treasury, uint256 chainId, address swapper) view returns (address)',
])
