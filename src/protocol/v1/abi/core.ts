import { parseAbi } from 'viem'

/** The Solidity structs of the settlement protocol, shared by every contract that takes an order. */
export const protocolStructs = [
  'struct Token { address token; uint256 amount; }',
  'struct Call { address to; uint256 value; bytes data; }',
  'struct Op { bytes32 vt; Call[] ops; }',
  'struct Target { address recipient; Token[] tokenOut; uint256 targetChain; uint256 fillExpiry; }',
  'struct Mandate { Target target; uint128 minGas; Op originOps; Op destOps; bytes terms; }',
  'struct Order { address payer; uint256 nonce; uint256 deadline; Token[] inputs; Mandate mandate; }',
  'struct Delivery { address payer; uint256 nonce; Target target; uint128 minGas; Op destOps; bytes terms; }',
  'struct Claim { address payer; bytes32 fillId; address solver; uint40 refundAfter; uint8 threshold; address[] attesters; Token[] inputs; }',
] as const

export const escrowAbi = parseAbi([
  ...protocolStructs,
  'function open(Order order, bytes signature) returns (bytes32 escrowId)',
  'function deposit(Order order) returns (bytes32 escrowId)',
  'function settle(Order order, bytes signature, bytes solverData)',
  'function release(Claim claim, bytes[] attestations)',
  'function releaseMany(Claim[] claims, bytes[][] attestations)',
  'function cancel(Claim claim)',
  'function refund(Claim claim)',
  'function statusOf(bytes32 escrowId) view returns (uint8)',
  'function filler() view returns (address)',
  'function executor() view returns (address)',
  'event Opened(bytes32 indexed escrowId, address indexed payer, Claim claim)',
  'event Released(bytes32 indexed escrowId)',
  'event Refunded(bytes32 indexed escrowId)',
  'event Settled(bytes32 indexed fillId, address indexed payer)',
])

export const fillerAbi = parseAbi([
  ...protocolStructs,
  'function fill(Delivery delivery) payable',
  'function fillAsAccount(Order order, uint256 originChainId, bytes signature) payable',
  'function isFilled(bytes32 fillId) view returns (bool)',
  'function runnerOf(bytes32 fillId) view returns (address)',
  'event Filled(bytes32 indexed fillId, address indexed solver)',
])

/** `Escrow.statusOf`, by index. */
export const escrowStatuses = ['none', 'open', 'released', 'refunded'] as const
