// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {Vm} from "forge-std/Vm.sol";
import {Arbiter} from "../../src/core/Arbiter.sol";
import {InsufficientGas, NoCode, NotSolver, WrongChain} from "../../src/core/Errors.sol";
import {Escrow} from "../../src/core/Escrow.sol";
import {Call, NATIVE, Order} from "../../src/core/Order.sol";
import {Action, Result, Treasury} from "../../src/core/Treasury.sol";
import {CoreFixture} from "../support/CoreFixture.sol";
import {Orders} from "../support/Orders.sol";
import {Probe} from "../support/Probe.sol";

/// @notice The Treasury's batches, and what the server does through them.
contract TreasuryTest is CoreFixture {
    using Orders for Order;

    function test_aFailedActionIsUndoneAndTheRestStand() public {
        Call memory pay = Call(recipient, 1 ether, "");
        Action[] memory actions = new Action[](4);
        actions[0] = _action(0, address(probe), abi.encodeCall(probe.failWith, ("no")));
        actions[0].calls = Orders.calls(pay, actions[0].calls[0]);
        actions[1] = _action(1, address(probe), abi.encodeCall(probe.burnGas, ()));
        actions[2] = _action(2, address(probe), abi.encodeCall(probe.failWithZeros, (100_000)));
        actions[3] = Action("pay", 100_000, false, Orders.calls(pay, pay));

        Result[] memory results = treasury.run{gas: 700_000}(actions);
        assertFalse(results[0].ok || results[1].ok || results[2].ok);
        assertEq(results[0].reason, "no");
        assertApproxEqRel(results[1].gasUsed, actions[1].gas, 0.04e18);
        assertEq(results[2].reason.length, 512);
        assertTrue(results[3].ok);
        assertEq(recipient.balance, 2 ether);
    }

    function test_actionRunFollowsTheActionsOwnLogs() public {
        Action[] memory actions = new Action[](2);
        (actions[0], actions[1]) = (_action(0, address(probe), ""), _action(1, address(probe), ""));
        vm.recordLogs();
        treasury.run(actions);
        Vm.Log[] memory logs = vm.getRecordedLogs();
        assertEq(logs.length, 4);
        for (uint256 i; i < 2; ++i) {
            assertEq(logs[2 * i].topics[0], Probe.Touched.selector);
            assertEq(logs[2 * i + 1].topics[1], actions[i].id);
            assertEq(logs[2 * i + 1].data, abi.encode(true, ""));
        }
    }

    function test_aRunThatCannotSupplyAnActionsGasReverts() public {
        Action[] memory actions = new Action[](1);
        actions[0] = _action(0, address(probe), "");
        vm.expectPartialRevert(InsufficientGas.selector);
        treasury.run{gas: actions[0].gas}(actions);
    }

    function test_aOnceActionMayBeRetriedUntilItSucceeds() public {
        Action[] memory actions = new Action[](3);
        actions[0] = Action("payout", 100_000, true, Orders.calls(recipient, 1000 ether, ""));
        actions[1] = actions[2] = Action("payout", 100_000, true, Orders.calls(recipient, 1 ether, ""));
        Result[] memory results = treasury.run(actions);
        assertTrue(!results[0].ok && results[1].ok && !results[2].ok);
        assertEq(results[2].reason, abi.encodeWithSelector(Treasury.AlreadyDone.selector, bytes32("payout")));
        assertTrue(treasury.isDone("payout"));
        assertEq(recipient.balance, 1 ether);
    }

    function testFuzz_callDataAndRevertDataPassUnchanged(bytes memory reason, uint8 earlierCalls) public {
        vm.assume(reason.length <= 512);
        Call[] memory calls = new Call[](earlierCalls % 3 + 1);
        calls[calls.length - 1] = Call(address(probe), 0, abi.encodeCall(probe.failWith, (reason)));
        Result memory result = _run(calls);
        assertFalse(result.ok);
        assertEq(result.reason, reason);
    }

    function test_anActionWithoutCallsSucceeds() public {
        assertTrue(_run(new Call[](0)).ok);
    }

    function test_aCallToAMissingContractFails() public {
        assertEq(_run(Orders.calls(recipient, 0, "data")).reason, abi.encodeWithSelector(NoCode.selector, recipient));
    }

    function test_runCannotBeReentered() public {
        treasury.setOperator(solver, true);
        Result memory result = _run(Orders.calls(solver, 0, abi.encodeCall(treasury.run, (new Action[](0)))));
        assertEq(bytes4(result.reason), ReentrancyGuardTransient.ReentrancyGuardReentrantCall.selector);
    }

    function test_onlyTheOwnerRotatesKeys() public {
        Result memory result = _run(Orders.calls(solver, 0, abi.encodeCall(treasury.setOperator, (stranger, true))));
        assertEq(result.reason, abi.encodeWithSelector(Ownable.OwnableUnauthorizedAccount.selector, solver));
        treasury.setOperator(operator, false);
        vm.expectRevert(abi.encodeWithSelector(Treasury.NotOperator.selector, operator));
        vm.prank(operator);
        treasury.run(new Action[](0));
        vm.expectRevert(Treasury.OwnerRequired.selector);
        treasury.renounceOwnership();
    }

    function test_receivesCoin() public {
        (bool ok,) = solver.call{value: 1 ether, gas: 0}("");
        assertTrue(ok);
        assertEq(solver.balance, 101 ether);
    }

    function test_settleSwapsInOneStep() public {
        Order memory order = _sameChainOrder();
        order.mandate.target.tokenOut = Orders.tokens(NATIVE, 1 ether);
        assertTrue(_settle(order, _fillCalls(order, 1 ether)).ok);
        assertEq(recipient.balance, 1 ether);
        assertEq(usdc.balanceOf(payer), FUNDS - PAID);
        assertEq(usdc.balanceOf(solver), FUNDS + PAID);
    }

    function test_settleKeepsNothingWithoutThisVeryFill() public {
        Order memory order = _sameChainOrder();
        Result memory result = _settle(order, _fillCalls(_sameChainOrder(), 0));
        assertEq(result.reason, abi.encodeWithSelector(Escrow.NotFilled.selector, hasher.fillId(order)));
        assertEq(usdc.balanceOf(payer), FUNDS);
    }

    function test_settleRefusesAnotherLayerChainOrSolver() public {
        Call[] memory none;
        assertEq(_settle(_order(), none).reason, abi.encodeWithSelector(Arbiter.WrongLayer.selector, 0, 1));
        Order memory order = _sameChainOrder();
        order.mandate.target.targetChain = 10;
        assertEq(_settle(order, none).reason, abi.encodeWithSelector(WrongChain.selector, 10, 8453));
        vm.expectRevert(abi.encodeWithSelector(NotSolver.selector, address(this), solver));
        escrow.settle(order, "", "");
    }

    function _action(uint256 id, address to, bytes memory data) private pure returns (Action memory) {
        return Action(bytes32(id), 250_000, false, Orders.calls(to, 0, data));
    }

    function _fillCalls(Order memory order, uint256 value) private view returns (Call[] memory) {
        return Orders.calls(address(filler), value, abi.encodeCall(filler.fill, (order.delivery())));
    }

    function _settle(Order memory order, Call[] memory solverCalls) private returns (Result memory) {
        bytes memory data = abi.encodeCall(escrow.settle, (order, _sign(order), abi.encode(solverCalls)));
        return _run(Orders.calls(address(escrow), 0, data));
    }
}
