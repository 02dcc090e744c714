// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Test} from "forge-std/Test.sol";
import {Order, Target, Token} from "../../src/core/Order.sol";
import {OrderHasher, Orders} from "../support/Orders.sol";
import {Vendor} from "../support/Vendor.sol";

contract OrderHashTest is Test {
    string private constant ORDER_TYPE =
        "Order(address payer,uint256 nonce,uint256 deadline,Token[] inputs,Mandate mandate)"
        "Call(address to,uint256 value,bytes data)"
        "Mandate(Target target,uint128 minGas,Op originOps,Op destOps,bytes terms)Op(bytes32 vt,Call[] ops)"
        "Target(address recipient,Token[] tokenOut,uint256 targetChain,uint256 fillExpiry)"
        "Token(address token,uint256 amount)";

    OrderHasher private hasher = new OrderHasher();
    string private json = vm.readFile("../test/vectors/permit2-digests.json");

    function test_hashesMatchTheRecordedOnes() public view {
        uint256 index;
        for (; vm.keyExistsJson(json, _path(index, "")); ++index) {
            Order memory order = _order(index);
            uint256 chainId = vm.parseJsonUint(json, _path(index, ".chainId"));
            address spender = vm.parseJsonAddress(json, _path(index, ".spender"));
            assertEq(hasher.witness(order), vm.parseJsonBytes32(json, _path(index, ".witness")));
            assertEq(
                hasher.digest(order, Vendor.PERMIT2, chainId, spender),
                vm.parseJsonBytes32(json, _path(index, ".digest"))
            );
        }
        assertGt(index, 0);
    }

    /// @dev The recorded orders have one output each, so longer lists are checked against a plain encoding.
    function testFuzz_theFillIdIsAsSpecified(Token[] memory outputs, uint128 minGas) public view {
        Order memory order = _order(0);
        (order.mandate.target.tokenOut, order.mandate.minGas) = (outputs, minGas);
        bytes32 opType = keccak256("Op(bytes32 vt,Ops[] ops)Ops(address to,uint256 value,bytes data)");
        bytes32 noCalls = keccak256(abi.encode(opType, 0, keccak256("")));
        bytes32 target = _plainHash(order.mandate.target);
        bytes32 q = keccak256(order.mandate.terms);
        assertEq(hasher.fillId(order), keccak256(abi.encode(order.payer, order.nonce, target, minGas, noCalls, q)));
    }

    function test_allOriginsOfAnIntentShareTheFillId() public view {
        Order memory order = _order(0);
        bytes32 fillId = hasher.fillId(order);
        order.inputs = Orders.tokens(address(1), 2);
        order.mandate.originOps.ops = Orders.calls(address(3), 4, "");
        assertEq(hasher.fillId(order), fillId);
    }

    function test_theFillIdCoversEverythingDelivered() public view {
        bytes32 fillId = hasher.fillId(_order(0));
        for (uint256 field; field < 6; ++field) {
            Order memory order = _order(0);
            if (field == 0) order.payer = address(1);
            if (field == 1) order.nonce += 1;
            if (field == 2) order.mandate.target.tokenOut[0].amount += 1;
            if (field == 3) order.mandate.minGas += 1;
            if (field == 4) order.mandate.destOps.ops = Orders.calls(address(1), 0, "");
            if (field == 5) order.mandate.terms = "";
            assertNotEq(hasher.fillId(order), fillId);
        }
    }

    function _plainHash(Target memory target) private pure returns (bytes32) {
        bytes memory tokenType = "Token(address token,uint256 amount)";
        bytes32 targetType = keccak256(
            bytes.concat("Target(address recipient,Token[] tokenOut,uint256 targetChain,uint256 fillExpiry)", tokenType)
        );
        bytes32[] memory hashes = new bytes32[](target.tokenOut.length);
        for (uint256 i; i < hashes.length; ++i) {
            hashes[i] = keccak256(abi.encode(keccak256(tokenType), target.tokenOut[i]));
        }
        bytes32 tokenOut = keccak256(abi.encodePacked(hashes));
        return keccak256(abi.encode(targetType, target.recipient, tokenOut, target.targetChain, target.fillExpiry));
    }

    function _order(uint256 index) private view returns (Order memory) {
        return abi.decode(vm.parseJsonType(json, _path(index, ".order"), ORDER_TYPE), (Order));
    }

    function _path(uint256 index, string memory field) private pure returns (string memory) {
        return string.concat(".cases[", vm.toString(index), "]", field);
    }
}
