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
        bytes32 minGas = bytes32(uint256(mandate.minGas));
        return (
            _hashWords(MANDATE_TYPE, target, minGas, _hashOp(mandate.originOps), destOps, q),
            _hashWords(_word(order.payer), bytes32(order.nonce), target, minGas, destOps, q)
        );
    }

    function witness(Order calldata order) internal pure returns (bytes32 mandateHash) {
        (mandateHash,) = witnessAndFillId(order);
    }

    function fillId(Order calldata order) internal pure returns (bytes32 id) {
        (, id) = witnessAndFillId(order);
    }

    function deliveryFillId(Delivery calldata delivery) internal pure returns (bytes32) {
        return _hashWords(
            _word(delivery.payer),
            bytes32(delivery.nonce),
            _hashTarget(delivery.target),
            bytes32(uint256(delivery.minGas)),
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

    function _hashCalls(Call[] calldata calls) private pure returns (bytes32) {
        bytes32[] memory hashes = new bytes32[](calls.length);
        for (uint256 i; i < calls.length; ++i) {
            Call calldata call = calls[i];
            hashes[i] = keccak256(abi.encode(CALL_TYPE, call.to, call.value, keccak256(call.data)));
        }
        return keccak256(abi.encodePacked(hashes));
    }

    // Every open and every fill runs what follows, so it hashes in free memory instead of through `abi.encode`.

    function _hashTarget(Target calldata target) private pure returns (bytes32 hash) {
        bytes32 tokenOut = _hashTokens(TOKEN_TYPE, target.tokenOut);
        (bytes32 typeHash, bytes32 recipient) = (TARGET_TYPE, _word(target.recipient));
        assembly ("memory-safe") {
            let free := mload(0x40)
            mstore(free, typeHash)
            mstore(add(free, 0x20), recipient)
            mstore(add(free, 0x40), tokenOut)
            // targetChain and fillExpiry
            calldatacopy(add(free, 0x60), add(target, 0x40), 0x40)
            hash := keccak256(free, 0xa0)
        }
    }

    function _hashTokens(bytes32 typeHash, Token[] calldata tokens) private pure returns (bytes32 hash) {
        assembly ("memory-safe") {
            let start := mload(0x40)
            let end := start
            // Each entry is laid out at the end of the list, then replaced by its hash.
            for { let i := 0 } lt(i, tokens.length) { i := add(i, 1) } {
                mstore(end, typeHash)
                calldatacopy(add(end, 0x20), add(tokens.offset, mul(i, 0x40)), 0x40)
                mstore(end, keccak256(end, 0x60))
                end := add(end, 0x20)
            }
            hash := keccak256(start, sub(end, start))
        }
    }

    function _hashOp(Op calldata op) private pure returns (bytes32 hash) {
        Call[] calldata calls = op.ops;
        bytes32 callsHash = calls.length == 0 ? keccak256("") : _hashCalls(calls);
        (bytes32 typeHash, bytes32 vt) = (OP_TYPE, op.vt);
        assembly ("memory-safe") {
            let free := mload(0x40)
            mstore(free, typeHash)
            mstore(add(free, 0x20), vt)
            mstore(add(free, 0x40), callsHash)
            hash := keccak256(free, 0x60)
        }
    }

    function _hashWords(bytes32 a, bytes32 b, bytes32 c, bytes32 d, bytes32 e, bytes32 f)
        private
        pure
        returns (bytes32 hash)
    {
        assembly ("memory-safe") {
            let free := mload(0x40)
            mstore(free, a)
            mstore(add(free, 0x20), b)
            mstore(add(free, 0x40), c)
            mstore(add(free, 0x60), d)
            mstore(add(free, 0x80), e)
            mstore(add(free, 0xa0), f)
            hash := keccak256(free, 0xc0)
        }
    }

    function _word(address account) private pure returns (bytes32) {
        return bytes32(uint256(uint160(account)));
    }
}
