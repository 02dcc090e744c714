// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Call, Claim, Delivery, Op, Order, Terms, Token} from "../../src/core/Order.sol";
import {OrderHash} from "../../src/core/OrderHash.sol";

/// @notice `OrderHash` reads calldata, so a test reaches it through a call.
contract OrderHasher {
    function witness(Order calldata order) external pure returns (bytes32) {
        return OrderHash.witness(order);
    }

    function fillId(Order calldata order) external pure returns (bytes32) {
        return OrderHash.fillId(order);
    }

    function digest(Order calldata order, address permit2, uint256 chainId, address spender)
        external
        pure
        returns (bytes32)
    {
        return OrderHash.permit2Digest(order, permit2, chainId, spender);
    }
}

/// @notice Short ways to build and take apart the protocol's structs.
library Orders {
    function tokens(address token, uint256 amount) internal pure returns (Token[] memory list) {
        list = new Token[](1);
        list[0] = Token(token, amount);
    }

    function tokens(Token memory first, Token memory second) internal pure returns (Token[] memory list) {
        list = new Token[](2);
        (list[0], list[1]) = (first, second);
    }

    function calls(address to, uint256 value, bytes memory data) internal pure returns (Call[] memory list) {
        list = new Call[](1);
        list[0] = Call(to, value, data);
    }

    function calls(Call memory first, Call memory second) internal pure returns (Call[] memory list) {
        list = new Call[](2);
        (list[0], list[1]) = (first, second);
    }

    function addresses(address only) internal pure returns (address[] memory list) {
        list = new address[](1);
        list[0] = only;
    }

    function op(uint8 opType, Call[] memory list) internal pure returns (Op memory) {
        return Op(bytes32(bytes1(opType)), list);
    }

    function terms(Order memory order) internal pure returns (Terms memory) {
        return abi.decode(order.mandate.terms, (Terms));
    }

    function delivery(Order memory order) internal pure returns (Delivery memory) {
        return Delivery(
            order.payer,
            order.nonce,
            order.mandate.target,
            order.mandate.minGas,
            order.mandate.destOps,
            order.mandate.terms
        );
    }

    function claim(Order memory order, bytes32 fillId) internal pure returns (Claim memory) {
        Terms memory t = terms(order);
        return Claim(order.payer, fillId, t.solver, t.refundAfter, t.threshold, t.attesters, order.inputs);
    }

    function id(Claim memory held) internal pure returns (bytes32) {
        return keccak256(abi.encode(held));
    }
}
