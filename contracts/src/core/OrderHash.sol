// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Call, Delivery, Mandate, Op, Order, Target, Token} from "./Order.sol";

/// @notice The EIP-712 hashes of an order, and the fill id.
library OrderHash {
    /// @dev What Permit2 appends to its own type stub. Referenced types follow in alphabetical order.
    string internal constant WITNESS_TYPE_STRING = "Mandate mandate)"
        "Mandate(Target target,uint128 minGas,Op originOps,Op destOps,bytes32 q)"
        "Op(bytes32 vt,Ops[] ops)Ops(address to,uint256 value,bytes data)"
        "Target(address recipient,Token[] tokenOut,uint256 targetChain,uint256 fillExpiry)"
        "Token(address token,uint256 amount)TokenPermissions(address token,uint256 amount)";

    // Each is the hash of a literal, because only those are folded at compile time.
    bytes32 private constant MANDATE_TYPE = keccak256(
        "Mandate(Target target,uint128 minGas,Op originOps,Op destOps,bytes32 q)"
        "Op(bytes32 vt,Ops[] ops)Ops(address to,uint256 value,bytes data)"
        "Target(address recipient,Token[] tokenOut,uint256 targetChain,uint256 fillExpiry)"
        "Token(address token,uint256 amount)"
    );
    bytes32 private constant TARGET_TYPE = keccak256(
        "Target(address recipient,Token[] tokenOut,uint256 targetChain,uint256 fillExpiry)"
        "Token(address token,uint256 amount)"
    );
    bytes32 private constant OP_TYPE = keccak256("Op(bytes32 vt,Ops[] ops)Ops(address to,uint256 value,bytes data)");
    bytes32 private constant CALL_TYPE = keccak256("Ops(address to,uint256 value,bytes data)");
    bytes32 private constant TOKEN_TYPE = keccak256("Token(address token,uint256 amount)");
    bytes32 private constant PERMISSION_TYPE = keccak256("TokenPermissions(address token,uint256 amount)");
    bytes32 private constant DOMAIN_TYPE =
        keccak256("EIP712Domain(string name,uint256 chainId,address verifyingContract)");

    string private constant PERMIT_TYPE_STUB =
        "PermitBatchWitnessTransferFrom(TokenPermissions[] permitted,address spender,uint256 nonce,uint256 deadline,";

    /// @notice The struct hash of the mandate and the fill id together, as they share most of the work.
    function witnessAndFillId(Order calldata order) internal pure returns (bytes32, bytes32) {
        Mandate calldata mandate = order.mandate;
        bytes32 target = _hashTarget(mandate.target);
        bytes32 destOps = _hashOp(mandate.destOps);
        bytes32 q = keccak256(mandate.terms);
        bytes32 originOps = _hashOp(mandate.originOps);
        bytes32 mandateHash = keccak256(abi.encode(MANDATE_TYPE, target, mandate.minGas, originOps, destOps, q));
        return (mandateHash, _fillId(order.payer, order.nonce, target, mandate.minGas, destOps, q));
    }

    function witness(Order calldata order) internal pure returns (bytes32 mandateHash) {
        (mandateHash,) = witnessAndFillId(order);
    }

    function fillId(Order calldata order) internal pure returns (bytes32 id) {
        (, id) = witnessAndFillId(order);
    }

    function deliveryFillId(Delivery calldata delivery) internal pure returns (bytes32) {
        return _fillId(
            delivery.payer,
            delivery.nonce,
            _hashTarget(delivery.target),
            delivery.minGas,
            _hashOp(delivery.destOps),
            keccak256(delivery.terms)
        );
    }

    /// @notice The digest that the payer signs to let `spender` pull the inputs on chain `chainId`.
    function permit2Digest(Order calldata order, address permit2, uint256 chainId, address spender)
        internal
        pure
        returns (bytes32)
    {
        bytes32 domain = keccak256(abi.encode(DOMAIN_TYPE, keccak256("Permit2"), chainId, permit2));
        return keccak256(abi.encodePacked(hex"1901", domain, _hashPermit(order, spender)));
    }

    function _hashPermit(Order calldata order, address spender) private pure returns (bytes32) {
        bytes32 permitType = keccak256(abi.encodePacked(PERMIT_TYPE_STUB, WITNESS_TYPE_STRING));
        bytes32 permitted = _hashTokens(PERMISSION_TYPE, order.inputs);
        return keccak256(abi.encode(permitType, permitted, spender, order.nonce, order.deadline, witness(order)));
    }

    function _fillId(address payer, uint256 nonce, bytes32 target, uint128 minGas, bytes32 destOps, bytes32 q)
        private
        pure
        returns (bytes32)
    {
        return keccak256(abi.encode(payer, nonce, target, minGas, destOps, q));
    }

    function _hashTarget(Target calldata target) private pure returns (bytes32) {
        bytes32 tokenOut = _hashTokens(TOKEN_TYPE, target.tokenOut);
        return keccak256(abi.encode(TARGET_TYPE, target.recipient, tokenOut, target.targetChain, target.fillExpiry));
    }

    function _hashTokens(bytes32 typeHash, Token[] calldata tokens) private pure returns (bytes32) {
        bytes32[] memory hashes = new bytes32[](tokens.length);
        for (uint256 i; i < tokens.length; ++i) {
            hashes[i] = keccak256(abi.encode(typeHash, tokens[i]));
        }
        return keccak256(abi.encodePacked(hashes));
    }

    function _hashOp(Op calldata op) private pure returns (bytes32) {
        Call[] calldata calls = op.ops;
        bytes32[] memory hashes = new bytes32[](calls.length);
        for (uint256 i; i < calls.length; ++i) {
            Call calldata call = calls[i];
            hashes[i] = keccak256(abi.encode(CALL_TYPE, call.to, call.value, keccak256(call.data)));
        }
        return keccak256(abi.encode(OP_TYPE, op.vt, keccak256(abi.encodePacked(hashes))));
    }
}
