// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {CallRunner} from "../../src/core/CallRunner.sol";
import {Calls} from "../../src/core/Calls.sol";
import {InsufficientGas, NotSolver, UnauthorizedCaller, UnsupportedOpType, WrongChain} from "../../src/core/Errors.sol";
import {Filler} from "../../src/core/Filler.sol";
import {Call, Claim, Delivery, NATIVE, OP_AS_ACCOUNT, OP_IN_RUNNER, Order, Terms, Token} from "../../src/core/Order.sol";
import {Action, Treasury} from "../../src/core/Treasury.sol";
import {CoreFixture} from "../support/CoreFixture.sol";
import {Orders} from "../support/Orders.sol";

contract FillerTest is CoreFixture {
    using Orders for Order;

    bytes private constant NO_ALLOWANCE =
        abi.encodeWithSignature("Error(string)", "ERC20: transfer amount exceeds allowance");

    function testFuzz_deliversEveryOutput(uint32 usdcOut, uint32 quirkyOut, uint64 nativeOut) public {
        Order memory order = _order();
        Token[] memory outputs = new Token[](4);
        outputs[0] = Token(address(usdc), usdcOut);
        outputs[1] = Token(address(quirky), quirkyOut);
        outputs[2] = outputs[3] = Token(NATIVE, nativeOut);
        order.mandate.target.tokenOut = outputs;
        order.mandate.target.recipient = address(probe);
        bytes32 fillId = hasher.fillId(order);

        vm.expectEmit(address(filler));
        emit Filler.Filled(fillId, solver);
        _fill(order, 2 * uint256(nativeOut));
        assertTrue(filler.isFilled(fillId));
        assertEq(usdc.balanceOf(address(probe)), usdcOut);
        assertEq(quirky.balanceOf(address(probe)), quirkyOut);
        assertEq(address(probe).balance, 2 * uint256(nativeOut));
    }

    function test_invariant5_onceOnItsChainAndBeforeItsDeadline() public {
        Order memory order = _order();
        order.mandate.target.targetChain = 10;
        _expectRefused(order, 0, abi.encodeWithSelector(WrongChain.selector, 10, 8453));

        (Order memory early, Order memory late) = (_order(), _order());
        uint256 fillExpiry = early.mandate.target.fillExpiry;
        vm.warp(fillExpiry - 1);
        _fill(early, 0);
        _expectRefused(early, 0, abi.encodeWithSelector(Filler.AlreadyFilled.selector, hasher.fillId(early)));
        vm.warp(fillExpiry);
        _expectRefused(late, 0, abi.encodeWithSelector(Filler.FillExpired.selector, fillExpiry));
    }

    function test_invariant5_wholeOrNotAtAll() public {
        Order memory order = _order();
        order.mandate.target.tokenOut = Orders.tokens(Token(address(usdc), DELIVERED), Token(NATIVE, 5));
        _expectRefused(order, 4, abi.encodeWithSelector(Filler.WrongValue.selector, 4, 5));
        _expectRefused(order, 6, abi.encodeWithSelector(Filler.WrongValue.selector, 6, 5));
        order.mandate.target.recipient = address(hasher);
        _expectRefused(order, 5, abi.encodeWithSelector(Calls.NativeTransferFailed.selector, hasher, 5));
        order.mandate.target.recipient = address(0);
        _expectRefused(order, 5, abi.encodeWithSelector(Filler.ZeroRecipient.selector));
    }

    function test_invariant5_aStrangerCannotBlockAFill() public {
        Order memory order = _orderWithCalls(Orders.calls(address(probe), 0, ""));
        // This recipient cannot receive coin, so sweeping the stranger's wei would revert.
        order.mandate.target.recipient = address(hasher);
        address runner = _runnerOf(order);
        vm.deal(runner, 1);
        Delivery memory copy = order.delivery();
        vm.expectRevert(abi.encodeWithSelector(NotSolver.selector, stranger, solver));
        vm.prank(stranger);
        filler.fill(copy);

        Terms memory terms = order.terms();
        terms.solver = stranger;
        copy.terms = abi.encode(terms);
        _fund(stranger);
        _approve(stranger, address(filler));
        vm.prank(stranger);
        filler.fill(copy);

        _fill(order, 0);
        assertEq(usdc.balanceOf(address(hasher)), 2 * DELIVERED);
        assertEq(probe.lastCaller(), runner);
    }

    function test_callsRunInTheRunnerAndLeftoversAreSwept() public {
        Order memory order = _orderWithCalls(
            Orders.calls(
                Call(address(usdc), 0, abi.encodeCall(usdc.transfer, (address(probe), 30e6))),
                Call(address(probe), 1 ether, "")
            )
        );
        order.mandate.target.tokenOut = Orders.tokens(Token(address(usdc), DELIVERED), Token(NATIVE, 3 ether));
        Terms memory terms = order.terms();
        terms.sweepTokens = Orders.addresses(address(quirky));
        order.mandate.terms = abi.encode(terms);
        quirky.mint(_runnerOf(order), 9);

        _fill(order, 3 ether);
        assertEq(probe.lastCaller(), _runnerOf(order));
        assertEq(usdc.balanceOf(address(probe)), 30e6);
        assertEq(usdc.balanceOf(recipient), 70e6);
        assertEq(quirky.balanceOf(recipient), 9);
        assertEq(recipient.balance, 2 ether);
    }

    function test_anyoneSweepsAForgottenTokenToTheRecipient() public {
        Order memory order = _orderWithCalls(Orders.calls(address(probe), 0, ""));
        _fill(order, 0);
        quirky.mint(_runnerOf(order), 9);
        vm.prank(stranger);
        filler.sweep(order.delivery(), address(quirky));
        assertEq(quirky.balanceOf(recipient), 9);
    }

    function test_aFailingCallRevertsTheFillWithABoundedReason() public {
        Call memory failing = Call(address(probe), 0, abi.encodeCall(probe.failWith, ("sold out")));
        Order memory order = _orderWithCalls(Orders.calls(Call(address(probe), 0, ""), failing));
        _expectRefused(order, 0, abi.encodeWithSelector(CallRunner.CallFailed.selector, 1, bytes("sold out")));
        _expectCallFails(address(probe), abi.encodeCall(probe.failWithZeros, (100_000)), new bytes(384));
    }

    function test_callsGetAtLeastMinGas() public {
        Order memory order = _orderWithCalls(Orders.calls(address(probe), 0, ""));
        order.mandate.minGas = 1_000_000;
        Delivery memory delivery = order.delivery();
        vm.startPrank(solver);
        vm.expectPartialRevert(InsufficientGas.selector);
        filler.fill{gas: 1_100_000}(delivery);
        filler.fill{gas: 1_200_000}(delivery);
        assertGe(probe.lastGas(), 1_000_000);
    }

    function test_fillRefusesCallsMeantForTheAccount() public {
        Order memory order = _order();
        order.mandate.destOps = Orders.op(OP_AS_ACCOUNT, Orders.calls(address(probe), 0, ""));
        _expectRefused(order, 0, abi.encodeWithSelector(UnsupportedOpType.selector, 2, 3));
    }

    function test_invariant6_aCallCannotReachTheEscrowsFunds() public {
        Claim memory victim = _open(_order());
        address runner = _expectCallFails(address(usdc), _take(address(escrow)), NO_ALLOWANCE);
        Order memory order = _orderWithCalls(Orders.calls(address(escrow), 0, abi.encodeCall(escrow.cancel, (victim))));
        assertNotEq(_runnerOf(order), runner);
        _expectFirstCallFails(order, abi.encodeWithSelector(NotSolver.selector, _runnerOf(order), solver));
        _expectCallFails(address(usdc), _take(payer), NO_ALLOWANCE);
    }

    function test_invariant6_aCallCannotReachTheSolversFunds() public {
        _expectCallFails(address(usdc), _take(solver), NO_ALLOWANCE);
        _expectCallFails(
            address(filler),
            abi.encodeCall(filler.fill, (_order().delivery())),
            abi.encodeWithSelector(ReentrancyGuardTransient.ReentrancyGuardReentrantCall.selector)
        );
        Call[] memory theft = Orders.calls(stranger, 1 ether, "");
        bytes4 unauthorized = UnauthorizedCaller.selector;
        _expectRunnerRejected(solver, abi.encodeCall(treasury.perform, (theft)), unauthorized);
        _expectRunnerRejected(solver, abi.encodeCall(treasury.onSettle, (abi.encode(theft))), unauthorized);
        _expectRunnerRejected(solver, abi.encodeCall(treasury.run, (new Action[](0))), Treasury.NotOperator.selector);
    }

    function test_invariant6_aCallCannotReachAnotherUsersRunner() public {
        bytes memory approval = abi.encodeCall(usdc.approve, (stranger, type(uint256).max));
        _fill(_orderWithCalls(Orders.calls(address(usdc), 0, approval)), 0);
        Order memory victim = _orderWithCalls(Orders.calls(address(quirky), 0, abi.encodeCall(quirky.setFee, (0))));
        _fill(victim, 0);
        address runner = _runnerOf(victim);
        quirky.mint(runner, 9);

        assertEq(usdc.allowance(runner, stranger), 0);
        bytes4 unauthorized = UnauthorizedCaller.selector;
        _expectRunnerRejected(runner, abi.encodeCall(CallRunner.sweep, (address(quirky), stranger)), unauthorized);
        Call[] memory theft = Orders.calls(address(quirky), 0, abi.encodeCall(quirky.transfer, (stranger, 9)));
        _expectRunnerRejected(runner, abi.encodeCall(CallRunner.run, (theft, 0)), unauthorized);
    }

    function _orderWithCalls(Call[] memory calls) private returns (Order memory order) {
        order = _order();
        order.mandate.destOps = Orders.op(OP_IN_RUNNER, calls);
    }

    function _runnerOf(Order memory order) private view returns (address) {
        return filler.runnerOf(hasher.fillId(order));
    }

    function _take(address from) private view returns (bytes memory) {
        return abi.encodeCall(usdc.transferFrom, (from, stranger, 1));
    }

    function _expectRunnerRejected(address to, bytes memory data, bytes4 errorSelector) private {
        Order memory order = _orderWithCalls(Orders.calls(to, 0, data));
        _expectFirstCallFails(order, abi.encodeWithSelector(errorSelector, _runnerOf(order)));
    }

    function _expectCallFails(address to, bytes memory data, bytes memory reason) private returns (address runner) {
        Order memory order = _orderWithCalls(Orders.calls(to, 0, data));
        _expectFirstCallFails(order, reason);
        return _runnerOf(order);
    }

    function _expectFirstCallFails(Order memory order, bytes memory reason) private {
        _expectRefused(order, 0, abi.encodeWithSelector(CallRunner.CallFailed.selector, 0, reason));
    }

    function _expectRefused(Order memory order, uint256 value, bytes memory reason) private {
        vm.expectRevert(reason);
        _fill(order, value);
    }
}

contract FillerV2Test is FillerTest {
    function _version() internal pure override returns (uint256) {
        return 2;
    }
}
