import { parseAbi, parseAbiParameters } from 'viem'
import { operationStruct } from '../../../chain/evm/entry-point.ts'

// The byte formats that go with these ABIs are in docs/contribute/contracts.md.

const executionStruct = 'struct Execution { address target; uint256 value; bytes callData; }'

export const accountAbi = parseAbi([
  executionStruct,
  'constructor(address intentExecutor, address sessionValidator)',
  'function execute(bytes32 mode, bytes executionCalldata) payable',
  'function executeSession(bytes16 session, Execution[] calls)',
  'function isValidSignature(bytes32 hash, bytes signature) view returns (bytes4)',
  'function owner() view returns (address)',
  'error CallFailed(uint256 index, bytes reason)',
  'error ExecutorInSession()',
  'error AccountUnauthorized(address sender)',
  'error ERC7579MissingFallbackHandler(bytes4 selector)',
])

/** The ERC-7579 mode of an atomic batch, and the encoding of its `executionCalldata`. */
export const batchMode = '0x0100000000000000000000000000000000000000000000000000000000000000'
export const batchParameters = parseAbiParameters(['Execution[] calls', executionStruct])

export const accountFactoryAbi = parseAbi([
  'constructor(address implementation)',
  'function createAccount(address owner, bytes32 salt) returns (address account)',
  'function accountAddress(address owner, bytes32 salt) view returns (address)',
  'function implementation() view returns (address)',
  'error ZeroOwner()',
])

export const sessionValidatorAbi = parseAbi([
  'struct Status { address key; uint48 validAfter; uint48 validUntil; uint32 maxUses; uint32 uses; bool revoked; }',
  'struct Budget { bool granted; uint256 limit; uint256 used; }',
  'struct Usage { Status status; bool root; Budget gas; Budget native; address[] tokens; Budget[] tokenBudgets; }',
  'constructor(address paymaster)',
  'function revoke(bytes16 session)',
  'function sessionIds(address account) view returns (bytes16[])',
  'function sessionIdOf(address account, uint32 entityId) view returns (bytes16)',
  'function usageOf(address account, bytes16 sessionId) view returns (Usage usage)',
  'event SessionEnabled(address indexed account, bytes16 indexed sessionId, address indexed key)',
  'event SessionRevoked(address indexed account, bytes16 indexed sessionId)',
  'error NotASessionCall()',
  'error MalformedSessionSignature()',
  'error InvalidSession()',
  'error InvalidPermission(uint256 index)',
  'error GrantNotSignedByOwner()',
  'error EntityIdTaken(uint32 entityId)',
  'error UnknownSession(bytes16 sessionId)',
  'error RevokedSession(bytes16 sessionId)',
  'error UsesExhausted(uint32 maxUses)',
  'error CallNotPermitted(uint256 index, address target, bytes4 selector)',
  'error AllowanceExceeded(address token, uint256 amount, uint256 remaining)',
  'error GasLimitExceeded(uint256 cost, uint256 remaining)',
  'error PaymasterNotPermitted(address paymaster)',
])

/** What follows `0x01` in the signature of an operation that carries the owner's grant. */
export const enableSessionParameters = parseAbiParameters([
  'Session session, bytes ownerSignature, bytes keySignature',
  'struct Session { address account; bytes16 sessionId; address key; uint48 validAfter; uint48 validUntil; uint32 maxUses; Permission[] permissions; }',
  'struct Permission { string kind; address target; uint256 limit; bytes4[] functions; }',
])

export const paymasterAbi = parseAbi([
  operationStruct,
  'constructor(address treasury)',
  'function deposit() payable',
  'function withdraw(address to, uint256 amount)',
  'function sweep(address token)',
  'function sponsorshipDigest(PackedUserOperation op) view returns (bytes32)',
  'event GasCharged(bytes32 indexed userOpHash, address indexed sender, address token, uint256 amount)',
  'event GasUnpaid(bytes32 indexed userOpHash, address indexed sender, address token, uint256 amount)',
  'error GasPaymentFailed(address token, uint256 amount)',
  'error MalformedPaymasterData()',
  'error PaymasterUnauthorized(address sender)',
])

/** The first byte of the paymaster's data. */
export const gasModes = { sponsored: 0, chargeAfter: 1, chargeBefore: 2 } as const

export const operationLensAbi = parseAbi([
  operationStruct,
  'struct Simulation { uint8 failedAt; bytes reason; uint256 accountValidationData; uint256 paymasterValidationData; uint256 verificationGasLimit; uint256 paymasterVerificationGasLimit; uint256 callGasLimit; uint256 paymasterPostOpGasLimit; }',
  'function simulate(PackedUserOperation op) returns (Simulation)',
  'error SimulationFailed(bytes reason)',
])

/** Add `chainId` and the validator as `verifyingContract`. */
export const sessionDomain = { name: 'Belay Sessions', version: '1' } as const
export const sessionTypes = {
  Session: [
    { name: 'account', type: 'address' },
    { name: 'sessionId', type: 'bytes16' },
    { name: 'key', type: 'address' },
    { name: 'validAfter', type: 'uint48' },
    { name: 'validUntil', type: 'uint48' },
    { name: 'maxUses', type: 'uint32' },
    { name: 'permissions', type: 'Permission[]' },
  ],
  Permission: [
    { name: 'kind', type: 'string' },
    { name: 'target', type: 'address' },
    { name: 'limit', type: 'uint256' },
    { name: 'functions', type: 'bytes4[]' },
  ],
} as const

/** Add `chainId` and the paymaster as `verifyingContract`. `paymasterAndData` ends before the signature. */
export const sponsorshipDomain = { name: 'Belay Paymaster', version: '1' } as const
export const sponsorshipTypes = {
  Sponsorship: [
    { name: 'sender', type: 'address' },
    { name: 'nonce', type: 'uint256' },
    { name: 'initCode', type: 'bytes' },
    { name: 'callData', type: 'bytes' },
    { name: 'accountGasLimits', type: 'bytes32' },
    { name: 'preVerificationGas', type: 'uint256' },
    { name: 'gasFees', type: 'bytes32' },
    { name: 'paymasterAndData', type: 'bytes' },
  ],
} as const

/** ERC-1271 for a contract account. Add the account as `verifyingContract`, and no `chainId`. */
export const accountMessageDomain = { name: 'Belay Account', version: '1' } as const
export const accountMessageTypes = { AccountMessage: [{ name: 'hash', type: 'bytes32' }] } as const
