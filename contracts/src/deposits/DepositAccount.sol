// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {IERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/IERC20Permit.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {MessageHashUtils} from "@openzeppelin/contracts/utils/cryptography/MessageHashUtils.sol";
import {SignatureChecker} from "@openzeppelin/contracts/utils/cryptography/SignatureChecker.sol";
import {IWrappedNative} from "../bridges/IWrappedNative.sol";
import {NATIVE, Order, Token} from "../core/Order.sol";
import {DepositPolicy} from "./DepositPolicy.sol";
import {ITreasuryRoles} from "./ITreasuryRoles.sol";
import {AccountCode, Registration} from "./Registration.sol";

struct Refund {
    uint256 depositId;
    /// Zero is the native coin.
    address token;
    address to;
    uint256 amount;
}

/// Permit2's transfer of one token, without a witness.
interface ISinglePermit2 {
    struct Permit {
        Token permitted;
        uint256 nonce;
        uint256 deadline;
    }

    struct Transfer {
        address to;
        uint256 amount;
    }

    function permitTransferFrom(Permit calldata, Transfer calldata, address owner, bytes calldata signature) external;
}

/// The logic behind every deposit address. Funds leave in an order that the policy accepts, as a
/// refund, or at the recipient's own call.
contract DepositAccount is IERC1271, EIP712("Belay Deposit", "1") {
    using SafeERC20 for IERC20;

    bytes32 private constant ORDER_TYPE = keccak256("DepositOrder(bytes32 permitDigest)");
    bytes32 private constant REFUND_TYPE =
        keccak256("Refund(uint256 depositId,address token,address to,uint256 amount,uint256 deadline)");
    bytes32 private constant RECOVER_TYPE = keccak256("RecoverDeposit(uint256 depositId,address destination)");
    /// The domain in which existing deposit clients sign a recovery. It names no chain and no contract.
    bytes32 private constant RECOVER_DOMAIN = keccak256(
        abi.encode(
            keccak256("EIP712Domain(string name,string version)"),
            keccak256("Rhinestone Deposit Recovery"),
            keccak256("1")
        )
    );

    address private immutable factory = msg.sender;
    address private immutable permit2;
    DepositPolicy private immutable policy;

    mapping(uint256 depositId => bool) public isRefunded;

    event Wrapped(uint256 amount);
    event Unwrapped(uint256 amount);
    event DepositRefunded(uint256 indexed depositId, address token, address to, uint256 amount);
    event Withdrawn(address token, address to, uint256 amount);

    error NotTreasury(address caller);
    error NotRecipient(address caller);
    error NotOperator(address signer);
    error NotThisOrder();
    error AlreadyRefunded(uint256 depositId);
    error RefundNotApproved();
    error ApprovalExpired(uint256 deadline);
    error ZeroDestination();

    modifier onlyTreasury() {
        if (msg.sender != registration().treasury) revert NotTreasury(msg.sender);
        _;
    }

    constructor(DepositPolicy policy_) {
        permit2 = policy_.permit2();
        policy = policy_;
    }

    function registration() public view returns (Registration memory) {
        return AccountCode.registrationOf(address(this));
    }

    /// Approves Permit2. For the wrapped coin that the Treasury's owner has named, also wraps the native balance.
    function prepare(address token) external {
        uint256 native = address(this).balance;
        if (native != 0 && token == _wrappedNative()) {
            IWrappedNative(token).deposit{value: native}();
            emit Wrapped(native);
        }
        if (IERC20(token).allowance(address(this), permit2) < IERC20(token).balanceOf(address(this))) {
            IERC20(token).forceApprove(permit2, type(uint256).max);
        }
    }

    /// `signature` is abi.encode(order, spender, operatorSignature). A refusal reverts with its reason.
    /// No other message is ever valid, so the account cannot be made to sign, say, Across's change of recipient.
    function isValidSignature(bytes32 digest, bytes calldata signature) external view returns (bytes4) {
        (Order memory order, address spender, bytes memory operatorSignature) =
            abi.decode(signature, (Order, address, bytes));
        if (order.payer != address(this) || digest != policy.digestOf(order, spender)) revert NotThisOrder();

        Registration memory registered = registration();
        address signer = ECDSA.recover(_hashTypedDataV4(keccak256(abi.encode(ORDER_TYPE, digest))), operatorSignature);
        if (!ITreasuryRoles(registered.treasury).isOperator(signer)) revert NotOperator(signer);

        policy.check(registered, order, spender);
        return IERC1271.isValidSignature.selector;
    }

    /// Asks neither the Treasury nor the policy, so it works where they are absent or hostile.
    function withdraw(address token, address to, uint256 amount) external {
        if (msg.sender != factory && msg.sender != registration().recipient) revert NotRecipient(msg.sender);
        emit Withdrawn(token, to, amount);
        _send(token, to, amount);
    }

    function refundToRecipient(Refund calldata refund) external onlyTreasury {
        if (refund.to != registration().recipient) revert RefundNotApproved();
        _refund(refund);
    }

    /// To any address, such as the original sender, with the signature of a second key.
    function refundApproved(Refund calldata refund, uint256 deadline, address approver, bytes calldata signature)
        external
        onlyTreasury
    {
        if (block.timestamp > deadline) revert ApprovalExpired(deadline);
        bytes32 digest = _hashTypedDataV4(keccak256(abi.encode(REFUND_TYPE, refund, deadline)));
        bool mayApprove = approver == registration().recipient || policy.isRefundSigner(msg.sender, approver);
        if (!mayApprove || !_signed(approver, digest, signature)) revert RefundNotApproved();
        _refund(refund);
    }

    /// To the destination that the recipient signed for this deposit.
    function recover(Refund calldata refund, bytes calldata signature) external onlyTreasury {
        bytes32 message = keccak256(abi.encode(RECOVER_TYPE, refund.depositId, refund.to));
        bytes32 digest = MessageHashUtils.toTypedDataHash(RECOVER_DOMAIN, message);
        if (!_signed(registration().recipient, digest, signature)) revert RefundNotApproved();
        _refund(refund);
    }

    /// An ERC-2612 permit names no receiver, so its spender is this account, which pays only itself.
    function pullWithPermit(Token calldata input, address owner, uint256 deadline, uint8 v, bytes32 r, bytes32 s)
        external
        onlyTreasury
    {
        // Anyone can submit the permit first. The allowance then stands, and without one the transfer fails.
        try IERC20Permit(input.token).permit(owner, address(this), input.amount, deadline, v, r, s) {} catch {}
        IERC20(input.token).safeTransferFrom(owner, address(this), input.amount);
    }

    /// Likewise for Permit2: the signed spender is this account.
    function pullWithPermit2(ISinglePermit2.Permit calldata permit, address owner, bytes calldata signature)
        external
        onlyTreasury
    {
        ISinglePermit2(permit2)
            .permitTransferFrom(
                permit, ISinglePermit2.Transfer(address(this), permit.permitted.amount), owner, signature
            );
    }

    function _refund(Refund calldata refund) private {
        if (isRefunded[refund.depositId]) revert AlreadyRefunded(refund.depositId);
        isRefunded[refund.depositId] = true;
        // A native deposit may have been wrapped since: by anyone's `prepare`, or for an order that failed.
        if (refund.token == NATIVE && address(this).balance < refund.amount) {
            uint256 missing = refund.amount - address(this).balance;
            IWrappedNative(_wrappedNative()).withdraw(missing);
            emit Unwrapped(missing);
        }
        emit DepositRefunded(refund.depositId, refund.token, refund.to, refund.amount);
        _send(refund.token, refund.to, refund.amount);
    }

    function _send(address token, address to, uint256 amount) private {
        if (to == address(0)) revert ZeroDestination();
        if (token == NATIVE) Address.sendValue(payable(to), amount);
        else IERC20(token).safeTransfer(to, amount);
    }

    function _wrappedNative() private view returns (address) {
        return policy.wrappedNative(registration().treasury, block.chainid);
    }

    /// The key is tried first, because an EOA with an EIP-7702 delegate has code but may lack ERC-1271.
    function _signed(address signer, bytes32 digest, bytes calldata signature) private view returns (bool) {
        (address recovered, ECDSA.RecoverError failure,) = ECDSA.tryRecover(digest, signature);
        if (failure == ECDSA.RecoverError.NoError && recovered == signer) return true;
        return SignatureChecker.isValidERC1271SignatureNow(signer, digest, signature);
    }
}
