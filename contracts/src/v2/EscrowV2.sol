// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {IWrappedNative} from "../bridges/IWrappedNative.sol";
import {Arbiter} from "../core/Arbiter.sol";
import {Attestations} from "../core/Attestations.sol";
import {Calls} from "../core/Calls.sol";
import {InsufficientGas, NotSolver} from "../core/Errors.sol";
import {Escrow} from "../core/Escrow.sol";
import {Executor} from "../core/Executor.sol";
import {Claim, EscrowStatus, Layer, Order, Terms, Token} from "../core/Order.sol";
import {OrderHash} from "../core/OrderHash.sol";
import {FillerV2} from "./FillerV2.sol";
import {Settlement} from "./Settlement.sol";

interface IPermit2Nonces {
    function nonceBitmap(address owner, uint256 word) external view returns (uint256);
}

/// @notice Holds a payer's inputs until the fill is attested or the refund time comes. It has no owner.
/// @dev A payer's nonce opens one escrow here. The fill id names both, so an attestation releases one escrow.
/// Events and errors are those of `Escrow`, so that one decoder reads both versions.
contract EscrowV2 is Arbiter, EIP712 {
    using SafeERC20 for IERC20;

    /// @notice The least time between the fill deadline and the refund time, in which the solver gets its release.
    uint256 public constant MIN_REFUND_MARGIN = 60;

    // A claim's gas within `releaseMany`, so that a token which burns gas takes only its own share.
    uint256 private constant RELEASE_GAS_BASE = 100_000;
    uint256 private constant RELEASE_GAS_PER_INPUT = 200_000;
    uint256 private constant RELEASE_GAS_PER_ATTESTATION = 20_000;
    uint256 private constant MAX_REASON_BYTES = 256;

    Executor public immutable executor;
    FillerV2 public immutable filler;

    mapping(bytes32 escrowId => EscrowStatus) public statusOf;
    /// @dev Only `deposit` writes here. Permit2 already records the nonce of an `open`.
    mapping(address payer => mapping(uint256 nonce => bool)) private deposited;

    /// @dev Declared again because it is logged from assembly, which would leave it out of the ABI.
    event Opened(bytes32 indexed escrowId, address indexed payer, Claim claim);

    error NonceUsed(address payer, uint256 nonce);
    error ValueIsNotTheInput(uint256 value);

    constructor(address permit2_) Arbiter(permit2_) EIP712("Belay Escrow", "1") {
        executor = new Executor(permit2_);
        filler = new FillerV2(executor);
    }

    /// @notice The solver locks a signed order's inputs, after running its origin calls.
    function open(Order calldata order, bytes calldata signature) external nonReentrant returns (bytes32 escrowId) {
        Terms memory terms = _solverTerms(order, Layer.INVENTORY);
        _requireSoundTerms(terms, order.mandate.target.fillExpiry);
        _runOriginOps(order, signature);
        escrowId = _record(order, terms, _pull(order, signature, address(this)));
        if (deposited[order.payer][order.nonce]) revert NonceUsed(order.payer, order.nonce);
    }

    /// @notice The payer locks the inputs by its own call, from a plain allowance to this contract.
    /// Coin that comes with the call must be the whole of the only input, and is held as that wrapped token.
    function deposit(Order calldata order) external payable nonReentrant returns (bytes32 escrowId) {
        if (msg.sender != order.payer) revert Escrow.NotPayer(msg.sender, order.payer);
        if (block.timestamp > order.deadline) revert Escrow.OrderExpired(order.deadline);
        _refuseOriginOps(order);
        Terms memory terms = _termsOf(order, Layer.INVENTORY);
        _requireSoundTerms(terms, order.mandate.target.fillExpiry);
        escrowId = _record(order, terms, OrderHash.fillId(order));
        _spendNonce(order.nonce);

        Token[] calldata inputs = order.inputs;
        uint256[] memory before = _balances(inputs, address(this));
        if (msg.value != 0) {
            if (inputs.length != 1 || inputs[0].amount != msg.value) revert ValueIsNotTheInput(msg.value);
            IWrappedNative(inputs[0].token).deposit{value: msg.value}();
        } else {
            for (uint256 i; i < inputs.length; ++i) {
                IERC20(inputs[i].token).safeTransferFrom(msg.sender, address(this), inputs[i].amount);
            }
        }
        _requireArrived(inputs, address(this), before);
    }

    /// @notice A same-chain intent in one step: takes the inputs, runs the solver's calls and fills, or does nothing.
    /// @dev It never calls the solver back, so a solver needs to know nothing of this contract.
    function settle(Order calldata order, bytes calldata signature, Settlement calldata settlement)
        external
        payable
        nonReentrant
    {
        _solverTerms(order, Layer.SAME_CHAIN);
        _runOriginOps(order, signature);
        address receiver = settlement.calls.length == 0 ? msg.sender : filler.solverRunnerOf(msg.sender);
        bytes32 fillId = _pull(order, signature, receiver);
        filler.settle{value: msg.value}(fillId, msg.sender, order, settlement);
        emit Escrow.Settled(fillId, order.payer);
    }

    /// @notice Pays the solver. Anyone may call it with enough attestations of the fill.
    function release(Claim calldata claim, bytes[] calldata attestations) external nonReentrant {
        bytes32 escrowId = _close(claim, EscrowStatus.RELEASED);
        bytes32 digest = _hashTypedDataV4(Attestations.structHash(claim.fillId));
        Attestations.requireQuorum(digest, attestations, claim.attesters, claim.threshold);
        _pay(claim.inputs, claim.solver);
        emit Escrow.Released(escrowId);
    }

    /// @notice Releases each claim that can be released, and logs `ReleaseSkipped` for the others.
    function releaseMany(Claim[] calldata claims, bytes[][] calldata attestations) external {
        if (claims.length != attestations.length) revert Escrow.LengthMismatch(claims.length, attestations.length);
        for (uint256 i; i < claims.length; ++i) {
            _tryRelease(claims[i], attestations[i]);
        }
    }

    /// @notice The solver gives up its claim and returns the inputs early.
    function cancel(Claim calldata claim) external nonReentrant {
        if (msg.sender != claim.solver) revert NotSolver(msg.sender, claim.solver);
        _refund(claim);
    }

    /// @notice Returns the inputs to the payer. Anyone may call it from the refund time on.
    function refund(Claim calldata claim) external nonReentrant {
        if (block.timestamp < claim.refundAfter) revert Escrow.RefundTooEarly(claim.refundAfter);
        _refund(claim);
    }

    function _requireSoundTerms(Terms memory terms, uint256 fillExpiry) private view {
        Attestations.requireSoundRule(terms.attesters, terms.threshold);
        uint40 refundAfter = terms.refundAfter;
        if (refundAfter <= block.timestamp) revert Escrow.RefundTimePassed(refundAfter);
        if (refundAfter < fillExpiry || refundAfter - fillExpiry < MIN_REFUND_MARGIN) {
            revert Escrow.RefundMarginTooShort(refundAfter, fillExpiry);
        }
    }

    /// @dev Both records change only by the payer's call or signature, so a stranger cannot use up a nonce.
    function _spendNonce(uint256 nonce) private {
        uint256 word = IPermit2Nonces(address(permit2)).nonceBitmap(msg.sender, nonce >> 8);
        if (deposited[msg.sender][nonce] || (word >> uint8(nonce)) & 1 != 0) revert NonceUsed(msg.sender, nonce);
        deposited[msg.sender][nonce] = true;
    }

    function _runOriginOps(Order calldata order, bytes calldata signature) private {
        if (order.mandate.originOps.ops.length != 0) executor.runOriginOps(order, signature);
    }

    function _record(Order calldata order, Terms memory terms, bytes32 fillId) private returns (bytes32 escrowId) {
        address payer = order.payer;
        bytes memory claim = abi.encode(
            Claim(payer, fillId, terms.solver, terms.refundAfter, terms.threshold, terms.attesters, order.inputs)
        );
        escrowId = keccak256(claim);
        if (statusOf[escrowId] != EscrowStatus.NONE) revert Escrow.AlreadyOpened(escrowId);
        statusOf[escrowId] = EscrowStatus.OPEN;
        // `emit Opened(escrowId, payer, claim)`, without encoding the claim a second time.
        bytes32 topic = Opened.selector;
        assembly ("memory-safe") {
            log3(add(claim, 0x20), mload(claim), topic, escrowId, payer)
        }
    }

    function _tryRelease(Claim calldata claim, bytes[] calldata attestations) private {
        uint256 share = RELEASE_GAS_BASE + RELEASE_GAS_PER_INPUT * claim.inputs.length + RELEASE_GAS_PER_ATTESTATION
            * attestations.length;
        bytes memory data = abi.encodeCall(this.release, (claim, attestations));
        uint256 available = gasleft();
        if (Calls.attemptWithGas(address(this), share, data)) return;
        // A claim that ran dry on less than its share is not a bad claim. Skipping it would let a gas estimate
        // settle on a limit at which the last claims are never paid.
        if (available - available / 64 < share && gasleft() < available / 8) revert InsufficientGas(share, available);
        emit Escrow.ReleaseSkipped(keccak256(abi.encode(claim)), Calls.returnData(MAX_REASON_BYTES));
    }

    function _refund(Claim calldata claim) private {
        bytes32 escrowId = _close(claim, EscrowStatus.REFUNDED);
        _pay(claim.inputs, claim.payer);
        emit Escrow.Refunded(escrowId);
    }

    function _close(Claim calldata claim, EscrowStatus outcome) private returns (bytes32 escrowId) {
        escrowId = keccak256(abi.encode(claim));
        EscrowStatus status = statusOf[escrowId];
        if (status != EscrowStatus.OPEN) revert Escrow.NotOpen(escrowId, status);
        statusOf[escrowId] = outcome;
    }

    function _pay(Token[] calldata inputs, address to) private {
        for (uint256 i; i < inputs.length; ++i) {
            Token calldata input = inputs[i];
            // Some tokens refuse a transfer of nothing, which would lock the other inputs.
            if (input.amount != 0) IERC20(input.token).safeTransfer(to, input.amount);
        }
    }
}
