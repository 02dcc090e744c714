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

/** Across's SpokePool. Its addresses are left-padded to 32 bytes. */
export const spokePoolAbi = parseAbi([
  'struct RelayData { bytes32 depositor; bytes32 recipient; bytes32 exclusiveRelayer; bytes32 inputToken; bytes32 outputToken; uint256 inputAmount; uint256 outputAmount; uint256 originChainId; uint256 depositId; uint32 fillDeadline; uint32 exclusivityDeadline; bytes message; }',
  'struct RelayExecution { bytes32 updatedRecipient; bytes32 updatedMessageHash; uint256 updatedOutputAmount; uint8 fillType; }',
  'function deposit(bytes32 depositor, bytes32 recipient, bytes32 inputToken, bytes32 outputToken, uint256 inputAmount, uint256 outputAmount, uint256 destinationChainId, bytes32 exclusiveRelayer, uint32 quoteTimestamp, uint32 fillDeadline, uint32 exclusivityParameter, bytes message) payable',
  'function fillRelay(RelayData relayData, uint256 repaymentChainId, bytes32 repaymentAddress)',
  'function getV3RelayHash(RelayData relayData) view returns (bytes32)',
  'function fillStatuses(bytes32 relayHash) view returns (uint256)',
  'function depositQuoteTimeBuffer() view returns (uint32)',
  'function fillDeadlineBuffer() view returns (uint32)',
  'event FundsDeposited(bytes32 inputToken, bytes32 outputToken, uint256 inputAmount, uint256 outputAmount, uint256 indexed destinationChainId, uint256 indexed depositId, uint32 quoteTimestamp, uint32 fillDeadline, uint32 exclusivityDeadline, bytes32 indexed depositor, bytes32 recipient, bytes32 exclusiveRelayer, bytes message)',
  'event FilledRelay(bytes32 inputToken, bytes32 outputToken, uint256 inputAmount, uint256 outputAmount, uint256 repaymentChainId, uint256 indexed originChainId, uint256 indexed depositId, uint32 fillDeadline, uint32 exclusivityDeadline, bytes32 exclusiveRelayer, bytes32 indexed relayer, bytes32 depositor, bytes32 recipient, bytes32 messageHash, RelayExecution relayExecutionInfo)',
  'event ExecutedRelayerRefundRoot(uint256 amountToReturn, uint256 indexed chainId, uint256[] refundAmounts, uint32 indexed rootBundleId, uint32 indexed leafId, address l2TokenAddress, address[] refundAddresses, bool deferredRefunds, address caller)',
  'event ClaimedRelayerRefund(bytes32 indexed l2TokenAddress, bytes32 indexed refundAddress, uint256 amount, address indexed caller)',
  'error InvalidQuoteTimestamp()',
  'error InvalidFillDeadline()',
  'error InvalidExclusiveRelayer()',
  'error InvalidOutputToken()',
  'error DepositsArePaused()',
  'error ExpiredFillDeadline()',
  'error RelayFilled()',
])

export const acrossHandlerAbi = parseAbi([
  'function handleV3AcrossMessage(address token, uint256 amount, address relayer, bytes message)',
])

/** `SpokePool.fillStatuses`, by index. */
export const acrossFillStatuses = ['unfilled', 'slowFillRequested', 'filled'] as const

/** A LayerZero OFT or adapter. `LD` amounts are in the decimals of the chain that reports them. */
export const oftAbi = parseAbi([
  'struct SendParam { uint32 dstEid; bytes32 to; uint256 amountLD; uint256 minAmountLD; bytes extraOptions; bytes composeMsg; bytes oftCmd; }',
  'struct MessagingFee { uint256 nativeFee; uint256 lzTokenFee; }',
  'struct MessagingReceipt { bytes32 guid; uint64 nonce; MessagingFee fee; }',
  'struct OftLimit { uint256 minAmountLD; uint256 maxAmountLD; }',
  'struct OftFeeDetail { int256 feeAmountLD; string description; }',
  'struct OftReceipt { uint256 amountSentLD; uint256 amountReceivedLD; }',
  'function token() view returns (address)',
  'function approvalRequired() view returns (bool)',
  'function sharedDecimals() view returns (uint8)',
  'function endpoint() view returns (address)',
  'function peers(uint32 eid) view returns (bytes32)',
  'function quoteOFT(SendParam sendParam) view returns (OftLimit limit, OftFeeDetail[] fees, OftReceipt receipt)',
  'function quoteSend(SendParam sendParam, bool payInLzToken) view returns (MessagingFee fee)',
  'function send(SendParam sendParam, MessagingFee fee, address refundAddress) payable returns (MessagingReceipt, OftReceipt)',
  'event OFTSent(bytes32 indexed guid, uint32 dstEid, address indexed fromAddress, uint256 amountSentLD, uint256 amountReceivedLD)',
  'event OFTReceived(bytes32 indexed guid, uint32 srcEid, address indexed toAddress, uint256 amountReceivedLD)',
  'error SlippageExceeded(uint256 amountLD, uint256 minAmountLD)',
  'error NoPeer(uint32 eid)',
])

/** LayerZero's EndpointV2. Its events show a message's progress between `OFTSent` and `OFTReceived`. */
export const layerZeroEndpointAbi = parseAbi([
  'struct Origin { uint32 srcEid; bytes32 sender; uint64 nonce; }',
  'function eid() view returns (uint32)',
  'function inboundPayloadHash(address receiver, uint32 srcEid, bytes32 sender, uint64 nonce) view returns (bytes32)',
  'function lazyInboundNonce(address receiver, uint32 srcEid, bytes32 sender) view returns (uint64)',
  'function lzReceive(Origin origin, address receiver, bytes32 guid, bytes message, bytes extraData) payable',
  'event PacketSent(bytes encodedPayload, bytes options, address sendLibrary)',
  'event PacketVerified(Origin origin, address receiver, bytes32 payloadHash)',
  'event PacketDelivered(Origin origin, address receiver)',
  'error LZ_InsufficientFee(uint256 requiredNative, uint256 suppliedNative, uint256 requiredLzToken, uint256 suppliedLzToken)',
])
