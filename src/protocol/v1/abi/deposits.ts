import { parseAbi, parseAbiParameters } from 'viem'
import { protocolStructs } from './core.ts'

const registrationStruct =
  'struct Registration { address treasury; bytes32 salt; address recipient; uint256 targetChain; address targetToken; }'

export const registrationParameters = parseAbiParameters(['Registration registration', registrationStruct])

/** The signature that a deposit account gives Permit2. */
export const depositSignatureParameters = parseAbiParameters([
  'Order order, address spender, bytes operatorSignature',
  ...protocolStructs,
])

/** An account's creation code is `head`, the factory's implementation, `tail` and the encoded registration. */
export const depositAccountCode = {
  head: '0x60d38060093d393df336600557005b363d3d373d3d3d363d73',
  tail: '0x5af43d82803e903d91603157fd5bf3',
} as const

/** With the chain's id, and the account as `verifyingContract`. */
export const depositDomain = { name: 'Belay Deposit', version: '1' } as const

export const depositTypes = {
  DepositOrder: [{ name: 'permitDigest', type: 'bytes32' }],
  Refund: [
    { name: 'depositId', type: 'uint256' },
    { name: 'token', type: 'address' },
    { name: 'to', type: 'address' },
    { name: 'amount', type: 'uint256' },
    { name: 'deadline', type: 'uint256' },
  ],
} as const

/** `Entry.kind` of the policy, by index. */
export const policyEntryKinds = [
  'outputToken',
  'spokePool',
  'acrossHandler',
  'oft',
  'swapRouter',
  'attester',
  'refundSigner',
] as const

export const depositFactoryAbi = parseAbi([
  registrationStruct,
  'function implementation() view returns (address)',
  'function accountOf(Registration registration) view returns (address)',
  'function deploy(Registration registration) returns (address account)',
  'function prepare(Registration registration, address token) returns (address account)',
  'function withdraw(Registration registration, address token, address to, uint256 amount)',
  'event AccountDeployed(address indexed account, Registration registration)',
  'error NotRecipient(address caller)',
])

export const depositAccountAbi = parseAbi([
  ...protocolStructs,
  registrationStruct,
  'struct Refund { uint256 depositId; address token; address to; uint256 amount; }',
  'struct Permit { Token permitted; uint256 nonce; uint256 deadline; }',
  'function registration() view returns (Registration)',
  'function isValidSignature(bytes32 digest, bytes signature) view returns (bytes4)',
  'function withdraw(address token, address to, uint256 amount)',
  'function refundToRecipient(Refund refund)',
  'function refundApproved(Refund refund, uint256 deadline, address approver, bytes signature)',
  'function recover(Refund refund, bytes signature)',
  'function isRefunded(uint256 depositId) view returns (bool)',
  'function pullWithPermit(Token input, address owner, uint256 deadline, uint8 v, bytes32 r, bytes32 s)',
  'function pullWithPermit2(Permit permit, address owner, bytes signature)',
  'event Wrapped(uint256 amount)',
  'event Unwrapped(uint256 amount)',
  'event DepositRefunded(uint256 indexed depositId, address token, address to, uint256 amount)',
  'event Withdrawn(address token, address to, uint256 amount)',
  'error NotTreasury(address caller)',
  'error NotRecipient(address caller)',
  'error NotOperator(address signer)',
  'error NotThisOrder()',
  'error AlreadyRefunded(uint256 depositId)',
  'error RefundNotApproved()',
  'error ApprovalExpired(uint256 deadline)',
  'error ZeroDestination()',
])

/** Its errors also surface from an arbiter, when Permit2 asks a deposit account about an order. */
export const depositPolicyAbi = parseAbi([
  ...protocolStructs,
  registrationStruct,
  'struct Entry { uint8 kind; uint256 chainId; address subject; bytes32 detail; }',
  'function check(Registration registered, Order order, address spender) view',
  'function digestOf(Order order, address spender) view returns (bytes32)',
  'function setAllowed(address treasury, Entry[] entries, bool allowed)',
  'function setWrappedNative(address treasury, uint256 chainId, address token)',
  'function setMinAttestations(address treasury, uint8 count)',
  'function setFloor(address treasury, address input, uint256 targetChain, address output, uint256 rate)',
  'function isAllowed(address treasury, Entry entry) view returns (bool)',
  'function wrappedNative(address treasury, uint256 chainId) view returns (address)',
  'function minAttestations(address treasury) view returns (uint8)',
  'function floorOf(address treasury, address input, uint256 targetChain, address output) view returns (uint256)',
  'function floorCount(address treasury, address input) view returns (uint256)',
  'function isRefundSigner(address treasury, address signer) view returns (bool)',
  'error NotTreasuryOwner(address caller)',
  'error WrongSolver(address solver)',
  'error WrongSpender(address spender, uint8 layer)',
  'error WrongTarget(address recipient, uint256 targetChain)',
  'error NotPlainTransfer()',
  'error NotPostBridgeSwap()',
  'error MalformedPath()',
  'error NotAllowed(uint8 kind, uint256 chainId, address subject)',
  'error WrongWrappedNative(address token)',
  'error TooFewAttestations(uint8 threshold)',
  'error EscrowTooLong(uint40 refundAfter)',
  'error OriginNotNamed()',
  'error NoFloor(address input, address output)',
  'error BelowFloor(address output, uint256 amount, uint256 minimum)',
])

export const postBridgeSwapperAbi = parseAbi([
  'struct Swap { address router; bytes path; uint256 amountIn; uint256 minAmountOut; address recipient; bool unwrap; uint32 gasLimit; }',
  'function swap(Swap order)',
  'event Swapped(address indexed recipient, address tokenIn, address tokenOut, uint256 amountIn, uint256 amountOut)',
  'event SwapFailed(address indexed recipient, address tokenIn, address tokenOut, uint256 amountIn)',
  'error NothingToSwap()',
  'error MalformedPath()',
  'error InsufficientGas(uint256 needed, uint256 available)',
])
