// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Paymaster} from "@openzeppelin/contracts/account/paymaster/Paymaster.sol";
import {ERC4337Utils} from "@openzeppelin/contracts/account/utils/ERC4337Utils.sol";
import {IEntryPoint, PackedUserOperation} from "@openzeppelin/contracts/interfaces/IERC4337.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {IERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/IERC20Permit.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {GasMode, GasTerms, OperationTerms} from "./OperationTerms.sol";

interface IOperatorRegistry {
    function isOperator(address key) external view returns (bool);
}

/// @notice Pays for operations that one of the Treasury's operators signed, for free or against an ERC-20.
/// It takes tokens only from an operation's sender, and at most the maximum that the sender signed with it.
contract BelayPaymaster is Paymaster, EIP712 {
    using ERC4337Utils for PackedUserOperation;
    using SafeERC20 for IERC20;

    /// @dev Carried from validation to postOp. `unmeteredGas` bounds what the EntryPoint bills after calling postOp.
    struct Bill {
        bytes32 opHash;
        address sender;
        uint256 unmeteredGas;
        GasTerms terms;
    }

    bytes32 private constant SPONSORSHIP_TYPEHASH = keccak256(
        "Sponsorship(address sender,uint256 nonce,bytes initCode,bytes callData,bytes32 accountGasLimits,"
        "uint256 preVerificationGas,bytes32 gasFees,bytes paymasterAndData)"
    );
    /// @dev EntryPoint v0.7 bills a tenth of the execution gas that was reserved and not used.
    uint256 private constant PENALTY_DIVISOR = 10;

    address public immutable treasury;

    event GasCharged(bytes32 indexed userOpHash, address indexed sender, address token, uint256 amount);
    event GasUnpaid(bytes32 indexed userOpHash, address indexed sender, address token, uint256 amount);

    error GasPaymentFailed(address token, uint256 amount);

    modifier onlyTreasury() {
        if (msg.sender != treasury) revert PaymasterUnauthorized(msg.sender);
        _;
    }

    constructor(address treasury_) EIP712("Belay Paymaster", "1") {
        treasury = treasury_;
    }

    function deposit() external payable {
        _deposit(msg.value);
    }

    function withdraw(address payable to, uint256 amount) external onlyTreasury {
        _withdraw(to, amount);
    }

    /// @notice Collects a pre-charge that stayed here because its postOp failed.
    function sweep(IERC20 token) external onlyTreasury {
        token.safeTransfer(treasury, token.balanceOf(address(this)));
    }

    function entryPoint() public pure override returns (IEntryPoint) {
        return ERC4337Utils.ENTRYPOINT_V07;
    }

    /// @notice What the operator signs: the whole operation but for its two signatures.
    function sponsorshipDigest(PackedUserOperation calldata op) public view returns (bytes32) {
        bytes32 unsigned = keccak256(op.paymasterAndData[:op.paymasterAndData.length - OperationTerms.SIGNATURE_SIZE]);
        bytes memory head =
            abi.encode(SPONSORSHIP_TYPEHASH, op.sender, op.nonce, keccak256(op.initCode), keccak256(op.callData));
        bytes memory tail = abi.encode(op.accountGasLimits, op.preVerificationGas, op.gasFees, unsigned);
        return _hashTypedDataV4(keccak256(bytes.concat(head, tail)));
    }

    /// @dev A wrong signature takes the same path as a right one, so that a placeholder measures the gas. The
    /// EntryPoint then reverts, which undoes any pre-charge.
    function _validatePaymasterUserOp(PackedUserOperation calldata op, bytes32 opHash, uint256)
        internal
        override
        returns (bytes memory context, uint256 validationData)
    {
        (GasTerms memory terms, bytes calldata permit) = OperationTerms.gasTerms(op);
        validationData = OperationTerms.validationData(_signedByOperator(op), terms.validAfter, terms.validUntil);
        if (terms.mode == GasMode.Sponsored) return ("", validationData);

        if (permit.length != 0) _tryPermit(terms.token, op.sender, permit);
        if (terms.mode == GasMode.ChargeBefore) {
            bool paid = IERC20(terms.token).trySafeTransferFrom(op.sender, address(this), terms.maxAmount);
            if (!paid) revert GasPaymentFailed(terms.token, terms.maxAmount);
        }
        uint256 unmeteredGas = op.paymasterPostOpGasLimit() + op.callGasLimit() / PENALTY_DIVISOR;
        context = abi.encode(Bill(opHash, op.sender, unmeteredGas, terms));
    }

    function _postOp(PostOpMode outcome, bytes calldata context, uint256 gasCost, uint256 feePerGas) internal override {
        Bill memory bill = abi.decode(context, (Bill));
        IERC20 token = IERC20(bill.terms.token);
        uint256 amount = Math.mulDiv(gasCost + bill.unmeteredGas * feePerGas, bill.terms.rate, 1e18, Math.Rounding.Ceil);
        amount = Math.min(amount, bill.terms.maxAmount);

        if (bill.terms.mode == GasMode.ChargeBefore) {
            token.safeTransfer(treasury, amount);
            if (amount < bill.terms.maxAmount) token.safeTransfer(bill.sender, bill.terms.maxAmount - amount);
        } else if (!token.trySafeTransferFrom(bill.sender, treasury, amount)) {
            // Reverting undoes the batch, so not paying gains nothing. A failed batch has nothing to undo, and
            // reverting would only erase the log of its reason.
            if (outcome == PostOpMode.opSucceeded) revert GasPaymentFailed(address(token), amount);
            emit GasUnpaid(bill.opHash, bill.sender, address(token), amount);
            return;
        }
        emit GasCharged(bill.opHash, bill.sender, address(token), amount);
    }

    function _signedByOperator(PackedUserOperation calldata op) private view returns (bool) {
        bytes calldata signature = op.paymasterAndData[op.paymasterAndData.length - OperationTerms.SIGNATURE_SIZE:];
        (address signer, ECDSA.RecoverError failure,) = ECDSA.tryRecoverCalldata(sponsorshipDigest(op), signature);
        return IOperatorRegistry(treasury).isOperator(signer) && failure == ECDSA.RecoverError.NoError;
    }

    /// @dev Anyone can submit a permit first. Its failure is ignored, and the transfer that follows decides.
    function _tryPermit(address token, address sender, bytes calldata permit) private {
        (uint256 value, uint256 deadline, bytes32 r, bytes32 s) =
            abi.decode(permit, (uint256, uint256, bytes32, bytes32));
        uint8 v = uint8(permit[128]);
        try IERC20Permit(token).permit(sender, address(this), value, deadline, v, r, s) {} catch {}
    }
}
