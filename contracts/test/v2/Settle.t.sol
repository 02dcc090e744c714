// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {IWrappedNative} from "../../src/bridges/IWrappedNative.sol";
import {Arbiter} from "../../src/core/Arbiter.sol";
import {CallRunner} from "../../src/core/CallRunner.sol";
import {NoCode, NotSolver, UnauthorizedCaller, WrongChain} from "../../src/core/Errors.sol";
import {Escrow} from "../../src/core/Escrow.sol";
import {Executor} from "../../src/core/Executor.sol";
import {Filler} from "../../src/core/Filler.sol";
import {Call, NATIVE, OP_AS_ACCOUNT, OP_IN_RUNNER, Order, Terms} from "../../src/core/Order.sol";
import {Result} from "../../src/core/Treasury.sol";
import {EscrowV2} from "../../src/v2/EscrowV2.sol";
import {FillerV2} from "../../src/v2/FillerV2.sol";
import {Settlement} from "../../src/v2/Settlement.sol";
import {SolverRunner} from "../../src/v2/SolverRunner.sol";
// Imported so that it is compiled when this suite runs alone.
import {BelayAccount} from "../../src/wallet/BelayAccount.sol";
import {CoreFixture} from "../support/CoreFixture.sol";
import {Orders} from "../support/Orders.sol";
import {QuirkyToken} from "../support/QuirkyToken.sol";
import {Vendor} from "../support/Vendor.sol";

/// @dev Sells one token for another, one for one, to its caller.
contract Counter {
    function trade(IERC20 sold, QuirkyToken bought, uint256 amount) external {
        sold.transferFrom(msg.sender, address(this), amount);
        bought.mint(msg.sender, amount);
    }
}

/// @notice Same-chain settlement in version 2, driven by the released Treasury.
contract SettleTest is CoreFixture {
    using Orders for Order;

    FillerV2 private fillerV2;
    address private runner;
    IERC20 private weth;
    Counter private counter;

    function _version() internal pure override returns (uint256) {
        return 2;
    }

    function setUp() public override {
        super.setUp();
        fillerV2 = FillerV2(payable(address(filler)));
        runner = fillerV2.solverRunnerOf(solver);
        counter = new Counter();
        weth = IERC20(deployCode("../artifacts/vendor/WETH9.json"));
        vm.prank(solver);
        weth.approve(address(filler), type(uint256).max);
        vm.startPrank(payer);
        IWrappedNative(address(weth)).deposit{value: 5 ether}();
        weth.approve(Vendor.PERMIT2, type(uint256).max);
        vm.stopPrank();
    }

    function test_paysFromInventoryAndKeepsTheInputs() public {
        Order memory order = _orderFor(NATIVE, 1 ether);
        Call memory settle = _settleCall(order, 1 ether, _none());
        bytes32 fillId = hasher.fillId(order);
        vm.expectEmit(address(filler));
        emit Filler.Filled(fillId, solver);
        vm.expectEmit(address(escrow));
        emit Escrow.Settled(fillId, payer);
        assertTrue(_run(Orders.calls(settle.to, settle.value, settle.data)).ok);
        assertEq(recipient.balance, 1 ether);
        assertEq(usdc.balanceOf(payer), FUNDS - PAID);
        assertEq(usdc.balanceOf(solver), FUNDS + PAID);
    }

    function test_swapsTheInputsWithNoInventory() public {
        vm.prank(solver);
        quirky.transfer(stranger, FUNDS);
        assertTrue(_settle(_orderFor(address(quirky), 90e6), 0, _trade(95e6)).ok);
        assertEq(quirky.balanceOf(recipient), 90e6);
        assertEq(quirky.balanceOf(solver), 5e6);
        assertEq(usdc.balanceOf(solver), FUNDS + PAID - 95e6);
    }

    function test_swapsInputsAndInventoryTogether() public {
        Call memory advance = Call(address(usdc), 0, abi.encodeCall(usdc.transfer, (runner, 50e6)));
        Call memory settle = _settleCall(_orderFor(address(quirky), PAID + 40e6), 0, _trade(PAID + 40e6));
        assertTrue(_run(Orders.calls(advance, settle)).ok);
        assertEq(quirky.balanceOf(recipient), PAID + 40e6);
        assertEq(quirky.balanceOf(solver), FUNDS);
        assertEq(usdc.balanceOf(solver), FUNDS - 40e6);
    }

    function test_returnsWhatTheCallsBoughtForTheSolver() public {
        Settlement memory settlement = _trade(PAID);
        settlement.sweepTokens = Orders.addresses(address(quirky));
        assertTrue(_settle(_sameChainOrder(), 0, settlement).ok);
        assertEq(usdc.balanceOf(recipient), DELIVERED);
        assertEq(quirky.balanceOf(solver), FUNDS + PAID);
    }

    function testFuzz_unwrapsTheInputsAndAddsTheSolversCoin(uint64 added) public {
        Order memory order = _orderFor(NATIVE, 3 ether);
        order.inputs = Orders.tokens(address(weth), 2 ether);
        Settlement memory unwrap = _calling(address(weth), 0, abi.encodeCall(IWrappedNative.withdraw, (2 ether)));
        Result memory result = _settle(order, added, unwrap);
        if (added < 1 ether) {
            assertEq(result.reason, abi.encodeWithSelector(Filler.WrongValue.selector, 2 ether + added, 3 ether));
            assertEq(weth.balanceOf(payer), 5 ether);
        } else {
            assertEq(recipient.balance, 3 ether);
            assertEq(solver.balance, 99 ether);
        }
        assertEq(runner.balance + address(filler).balance + address(escrow).balance, 0);
    }

    function test_wrapsTheSolversCoin() public {
        Settlement memory wrap = _calling(address(weth), 1 ether, abi.encodeCall(IWrappedNative.deposit, ()));
        assertTrue(_settle(_orderFor(address(weth), 1 ether), 3 ether, wrap).ok);
        assertEq(weth.balanceOf(recipient), 1 ether);
        assertEq(solver.balance, 99 ether);
    }

    /// forge-config: default.evm_version = "prague"
    function test_aWalletAccountRunsItsCallsOnBothSides() public {
        address delegate = deployCode("BelayAccount.sol:BelayAccount", abi.encode(executor, address(0x5e55)));
        vm.etch(payer, abi.encodePacked(hex"ef0100", delegate));
        Order memory order = _sameChainOrder();
        order.mandate.target.recipient = payer;
        order.mandate.originOps = Orders.op(OP_AS_ACCOUNT, Orders.calls(address(probe), 1 ether, ""));
        bytes memory pay = abi.encodeCall(usdc.transfer, (recipient, 30e6));
        order.mandate.destOps = Orders.op(OP_AS_ACCOUNT, Orders.calls(address(usdc), 0, pay));

        Settlement memory settlement;
        assertEq(bytes4(_settle(order, 0, settlement).reason), Executor.InvalidAccountSignature.selector);
        settlement.accountSignature = _sign(order);
        assertTrue(_settle(order, 0, settlement).ok);
        assertEq(address(probe).balance, 1 ether);
        assertEq(usdc.balanceOf(recipient), 30e6);
        assertEq(usdc.balanceOf(payer), FUNDS - PAID + DELIVERED - 30e6);
    }

    function test_aSolversFailedCallKeepsItsOwnReason() public {
        Settlement memory failing = _calling(address(probe), 0, abi.encodeCall(probe.failWith, ("no liquidity")));
        assertEq(_settle(_sameChainOrder(), 0, failing).reason, "no liquidity");
        Result memory result = _settle(_sameChainOrder(), 0, _calling(stranger, 0, "data"));
        assertEq(result.reason, abi.encodeWithSelector(NoCode.selector, stranger));
    }

    function test_refusesAnotherLayerChainSolverOrValue() public {
        assertEq(_settle(_order(), 0, _none()).reason, abi.encodeWithSelector(Arbiter.WrongLayer.selector, 0, 1));
        Order memory order = _sameChainOrder();
        assertEq(_settle(order, 1, _none()).reason, abi.encodeWithSelector(Filler.WrongValue.selector, 1, 0));
        order.mandate.target.targetChain = 10;
        assertEq(_settle(order, 0, _none()).reason, abi.encodeWithSelector(WrongChain.selector, 10, 8453));
        vm.expectRevert(abi.encodeWithSelector(NotSolver.selector, address(this), solver));
        EscrowV2(address(escrow)).settle(order, "", _none());
    }

    function test_theFillerTakesNoStrayCoin() public {
        assertFalse(_run(Orders.calls(address(filler), 1, "")).ok);
    }

    function test_invariant1_theInputsMoveOnlyWithThisVeryFill() public {
        Settlement memory theft = _calling(address(usdc), 0, abi.encodeCall(usdc.transfer, (stranger, PAID)));
        assertFalse(_settle(_orderFor(address(weth), 1 ether), 0, theft).ok);
        assertFalse(_settle(_orderFor(NATIVE, 1 ether), 0, theft).ok);

        Order memory order = _sameChainOrder();
        bytes memory signature = _sign(order);
        order.mandate.target.tokenOut[0].amount = 1;
        vm.expectRevert(abi.encodeWithSignature("InvalidSigner()"));
        vm.prank(solver);
        EscrowV2(address(escrow)).settle(order, signature, theft);
        assertEq(usdc.balanceOf(payer), FUNDS);
    }

    function test_invariant5_settlesOnceAndBeforeTheDeadline() public {
        Order memory order = _sameChainOrder();
        _fill(order, 0);
        assertEq(bytes4(_settle(order, 0, _none()).reason), Filler.AlreadyFilled.selector);
        order = _sameChainOrder();
        vm.warp(order.mandate.target.fillExpiry);
        assertEq(bytes4(_settle(order, 0, _none()).reason), Filler.FillExpired.selector);
        assertEq(usdc.balanceOf(payer), FUNDS);
    }

    function test_invariant5_aStrangerCannotSpoilTheRunner() public {
        vm.prank(stranger);
        assertEq(fillerV2.deploySolverRunner(solver), runner);
        vm.deal(runner, 1);
        vm.deal(address(filler), 1);
        quirky.mint(runner, 1);
        assertTrue(_settle(_orderFor(address(quirky), PAID), 0, _trade(PAID)).ok);
        assertEq(quirky.balanceOf(recipient), PAID);
    }

    function test_aFillInVersion1DoesNotCountInVersion2() public {
        Order memory order = _sameChainOrder();
        Filler releasedFiller = Escrow(treasury.escrow()).filler();
        _approve(solver, address(releasedFiller));
        vm.prank(solver);
        releasedFiller.fill(order.delivery());
        assertTrue(_settle(order, 0, _none()).ok);
        assertEq(usdc.balanceOf(recipient), 2 * DELIVERED);
    }

    function test_invariant6_aUsersCallsRunApartFromTheSolvers() public {
        Order memory order = _orderFor(address(quirky), 90e6);
        Call[] memory theft = Orders.calls(address(usdc), 0, abi.encodeCall(usdc.approve, (stranger, 1)));
        order.mandate.destOps =
            Orders.op(OP_IN_RUNNER, Orders.calls(runner, 0, abi.encodeCall(SolverRunner.perform, (theft))));
        bytes memory refusal =
            abi.encodeWithSelector(UnauthorizedCaller.selector, filler.runnerOf(hasher.fillId(order)));
        assertEq(
            _settle(order, 0, _trade(PAID)).reason, abi.encodeWithSelector(CallRunner.CallFailed.selector, 0, refusal)
        );

        order.mandate.destOps.ops = Orders.calls(address(probe), 0, "");
        assertTrue(_settle(order, 0, _trade(PAID)).ok);
        assertEq(probe.lastCaller(), filler.runnerOf(hasher.fillId(order)));
        assertEq(quirky.balanceOf(recipient), 90e6);
    }

    /// @dev Anyone can be a solver, of an order that they sign themselves.
    function test_invariant6_anotherSolversCallsReachNothingOfOurs() public {
        _open(_order());
        Order memory order = _sameChainOrder();
        Terms memory terms = order.terms();
        terms.solver = stranger;
        order.mandate.terms = abi.encode(terms);
        delete order.inputs;
        delete order.mandate.target.tokenOut;
        bytes memory signature = _sign(order);
        EscrowV2 escrowV2 = EscrowV2(address(escrow));

        vm.startPrank(stranger);
        address[3] memory victims = [solver, payer, address(escrow)];
        for (uint256 i; i < victims.length; ++i) {
            bytes memory take = abi.encodeCall(usdc.transferFrom, (victims[i], stranger, 1));
            vm.expectRevert("ERC20: transfer amount exceeds allowance");
            escrowV2.settle(order, signature, _calling(address(usdc), 0, take));
        }
        bytes memory reenter = abi.encodeCall(filler.fill, (order.delivery()));
        vm.expectRevert(ReentrancyGuardTransient.ReentrancyGuardReentrantCall.selector);
        escrowV2.settle(order, signature, _calling(address(filler), 0, reenter));

        escrowV2.settle(order, signature, _calling(address(usdc), 0, abi.encodeCall(usdc.approve, (stranger, 1))));
        assertEq(usdc.allowance(fillerV2.solverRunnerOf(stranger), stranger), 1);
        assertEq(usdc.allowance(runner, stranger), 0);
    }

    function test_invariant6_onlyTheEscrowSpendsASolversAllowanceForIt() public {
        Order memory order = _sameChainOrder();
        vm.expectRevert(abi.encodeWithSelector(UnauthorizedCaller.selector, stranger));
        vm.prank(stranger);
        fillerV2.settle(0, solver, order, _none());
    }

    function _orderFor(address token, uint256 amount) private returns (Order memory order) {
        order = _sameChainOrder();
        order.mandate.target.tokenOut = Orders.tokens(token, amount);
    }

    function _none() private pure returns (Settlement memory settlement) {}

    function _calling(address to, uint256 value, bytes memory data)
        private
        pure
        returns (Settlement memory settlement)
    {
        settlement.calls = Orders.calls(to, value, data);
    }

    function _trade(uint256 amount) private view returns (Settlement memory settlement) {
        settlement.calls = Orders.calls(
            Call(address(usdc), 0, abi.encodeCall(usdc.approve, (address(counter), amount))),
            Call(address(counter), 0, abi.encodeCall(counter.trade, (usdc, quirky, amount)))
        );
    }

    function _settleCall(Order memory order, uint256 value, Settlement memory settlement)
        private
        view
        returns (Call memory)
    {
        return Call(address(escrow), value, abi.encodeCall(EscrowV2.settle, (order, _sign(order), settlement)));
    }

    function _settle(Order memory order, uint256 value, Settlement memory settlement) private returns (Result memory) {
        Call memory call = _settleCall(order, value, settlement);
        return _run(Orders.calls(call.to, call.value, call.data));
    }
}
