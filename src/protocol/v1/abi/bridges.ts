import { parseAbi, parseAbiParameters } from 'viem'
import { protocolStructs } from './core.ts'

/** `terms.layerData` of an ACROSS order. */
export const acrossRouteParameters = parseAbiParameters(
  '(address spokePool, address handler, address wrappedNative, uint256 solverFee, uint32 quoteTimestamp, address exclusiveRelayer, uint32 exclusivityParameter)',
)

/** `terms.layerData` of an OFT order. */
export const oftRouteParameters = parseAbiParameters(
  '(address oft, uint32 dstEid, uint8 outputDecimals, uint256 solverFee, bytes extraOptions)',
)

const bridgeArbiterErrors = [
  'error NotSolver(address caller, address solver)',
  'error WrongLayer(uint8 given, uint8 expected)',
  'error OriginOpsNotSupported(uint256 count)',
  'error NoCode(address target)',
  'error ShortTransfer(address token, uint256 expected, uint256 received)',
  'error NotOneInputAndOutput(uint256 inputs, uint256 outputs)',
  'error NotCrosschain()',
  'error ZeroRecipient()',
  'error FillExpired(uint256 fillExpiry)',
  'error FeeTakesAll(uint256 solverFee, uint256 input)',
] as const

export const acrossArbiterAbi = parseAbi([
  ...protocolStructs,
  ...bridgeArbiterErrors,
  'function bridge(Order order, bytes signature) returns (uint256 depositId)',
  'function messageOf(Order order) pure returns (bytes)',
  'event AcrossDeposited(bytes32 indexed fillId, address indexed payer, address spokePool, uint256 depositId)',
  'error CallsNeedHandler()',
  'error UnsupportedOpType(uint8 given, uint8 expected)',
])

export const oftArbiterAbi = parseAbi([
  ...protocolStructs,
  ...bridgeArbiterErrors,
  'function bridge(Order order, bytes signature) payable returns (bytes32)',
  'event OftBridged(bytes32 indexed fillId, address indexed payer, bytes32 indexed guid, uint256 amountSent, uint256 amountReceived)',
  'error CallsNotSupported()',
  'error WrongOftToken(address oftToken, address input)',
  'error BelowMinimum(uint256 amountReceived, uint256 minimum)',
])
