// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Arbiter} from "../../src/core/Arbiter.sol";
import {Escrow} from "../../src/core/Escrow.sol";
import {Claim, EscrowStatus, Order, Token} from "../../src/core/Order.sol";
import {EscrowV2} from "../../src/v2/EscrowV2.sol";
import {CoreFixture} from "../support/CoreFixture.sol";
import {Orders} from "../support/Orders.sol";

contract KeepsTheCoin {
    function deposit() external payable {}

    function balanceOf(address) external pure returns (uint256) {
        return 0;
    }
}

/// @notice Paying the escrow in the native coin, on the real WETH9.
contract CoinDepositTest is CoreFixture {
    IERC20 private weth;

    function _version() internal pure override returns (uint256) {
        return 2;
    }

    function setUp() public override {
        super.setUp();
        weth = IERC20(deployCode("../artifacts/vendor/WETH9.json"));
    }

    function test_invariant1_onlyThePayerDeposits() public {
        Order memory order = _coinOrder();
        vm.deal(stranger, 1 ether);
        vm.expectRevert(abi.encodeWithSelector(Escrow.NotPayer.selector, stranger, payer));
        _send(stranger, order, 1 ether);
    }

    function testFuzz_invariants2And4_itEndsOnceInReleaseOrRefund(bool released) public {
        Order memory order = _coinOrder();
        Claim memory claim = _claim(order);
        bytes[] memory attestations = _attested(claim);
        _send(payer, order, 1 ether);
        assertEq(payer.balance, 99 ether);
        assertEq(address(escrow).balance, 0);
        assertEq(weth.balanceOf(address(escrow)), 1 ether);

        vm.warp(claim.refundAfter);
        vm.startPrank(stranger);
        if (released) escrow.release(claim, attestations);
        else escrow.refund(claim);
        EscrowStatus status = released ? EscrowStatus.RELEASED : EscrowStatus.REFUNDED;
        vm.expectRevert(abi.encodeWithSelector(Escrow.NotOpen.selector, keccak256(abi.encode(claim)), status));
        if (released) escrow.refund(claim);
        else escrow.release(claim, attestations);
        assertEq(weth.balanceOf(released ? solver : payer), 1 ether);
        assertEq(weth.balanceOf(address(escrow)), 0);
    }

    function test_invariant3_sendingItTwicePaysOnce() public {
        Order memory order = _coinOrder();
        _send(payer, order, 1 ether);
        order.inputs[0].amount = 2 ether;
        vm.expectRevert(abi.encodeWithSelector(EscrowV2.NonceUsed.selector, payer, order.nonce));
        _send(payer, order, 2 ether);
        assertEq(payer.balance, 99 ether);
    }

    function testFuzz_theValueMustBeTheInput(uint256 value) public {
        value = bound(value, 1, 100 ether);
        vm.assume(value != 1 ether);
        Order memory order = _coinOrder();
        vm.expectRevert(abi.encodeWithSelector(EscrowV2.ValueIsNotTheInput.selector, value));
        _send(payer, order, value);
    }

    function test_oneValueCannotCoverTwoInputs() public {
        Order memory order = _coinOrder();
        order.inputs = new Token[](2);
        order.inputs[0] = Token(address(weth), 1 ether);
        order.inputs[1] = Token(address(weth), 1 ether);
        vm.expectRevert(abi.encodeWithSelector(EscrowV2.ValueIsNotTheInput.selector, 1 ether));
        _send(payer, order, 1 ether);
    }

    function test_aTokenThatDoesNotWrapIsRefused() public {
        Order memory order = _coinOrder();
        address token = address(new KeepsTheCoin());
        order.inputs[0].token = token;
        vm.expectRevert(abi.encodeWithSelector(Arbiter.ShortTransfer.selector, token, 1 ether, 0));
        _send(payer, order, 1 ether);
    }

    function _coinOrder() private returns (Order memory order) {
        order = _order();
        order.inputs = Orders.tokens(address(weth), 1 ether);
    }

    function _send(address from, Order memory order, uint256 value) private {
        vm.prank(from);
        EscrowV2(address(escrow)).deposit{value: value}(order);
    }
}
