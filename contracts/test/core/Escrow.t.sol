// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {Vm} from "forge-std/Vm.sol";
import {Arbiter} from "../../src/core/Arbiter.sol";
import {Attestations} from "../../src/core/Attestations.sol";
import {NoCode, NotSolver} from "../../src/core/Errors.sol";
import {Escrow} from "../../src/core/Escrow.sol";
import {Claim, EscrowStatus, NATIVE, OP_AS_ACCOUNT, Order, Terms, Token} from "../../src/core/Order.sol";
import {CoreFixture} from "../support/CoreFixture.sol";
import {Orders} from "../support/Orders.sol";
import {Vendor} from "../support/Vendor.sol";

/// @notice How funds enter the escrow and go back to the payer.
contract EscrowTest is CoreFixture {
    using Orders for Order;
    using Orders for Claim;

    bytes private constant INVALID_SIGNER = abi.encodeWithSignature("InvalidSigner()");

    function test_openLocksTheInputs() public {
        Order memory order = _order();
        order.inputs = Orders.tokens(Token(address(usdc), PAID), Token(address(quirky), 7));
        (bytes memory signature, Claim memory claim) = (_sign(order), _claim(order));
        vm.expectEmit(address(escrow));
        emit Escrow.Opened(claim.id(), payer, claim);
        vm.prank(solver);
        bytes32 escrowId = escrow.open(order, signature);

        assertEq(escrowId, claim.id());
        assertTrue(escrow.statusOf(escrowId) == EscrowStatus.OPEN);
        assertEq(usdc.balanceOf(payer), FUNDS - PAID);
        assertEq(usdc.balanceOf(address(escrow)), PAID);
        assertEq(quirky.balanceOf(address(escrow)), 7);
    }

    function test_openTakesA64ByteSignature() public {
        Order memory order = _order();
        (bytes32 r, bytes32 vs) = vm.signCompact(PAYER_KEY, _digest(order, block.chainid));
        vm.prank(solver);
        escrow.open(order, abi.encodePacked(r, vs));
        assertEq(usdc.balanceOf(address(escrow)), PAID);
    }

    function testFuzz_invariant1_aSignatureCoversOnlyItsOwnOrder(uint8 field, uint8 change) public {
        Order memory order = _order();
        bytes memory signature = _sign(order);
        uint8 delta = change % 100 + 1;
        field %= 12;
        if (field == 0) order.nonce += delta;
        if (field == 1) order.deadline += delta;
        if (field == 2) order.inputs[0].amount += delta;
        if (field == 3) order.inputs[0].token = address(quirky);
        if (field == 4) order.mandate.target.recipient = stranger;
        if (field == 5) order.mandate.target.tokenOut[0].amount -= delta;
        if (field == 6) order.mandate.target.targetChain += delta;
        if (field == 7) order.mandate.target.fillExpiry += delta;
        if (field == 8) order.mandate.minGas += delta;
        if (field == 9) order.mandate.originOps.vt = bytes1(delta);
        if (field == 10) order.mandate.destOps.ops = Orders.calls(stranger, delta, "");
        if (field == 11) order.mandate.terms = bytes.concat(order.mandate.terms, bytes1(delta));
        _expectRefused(order, signature, INVALID_SIGNER);
    }

    function test_invariant1_aSignatureWorksOnceAndOnOneChain() public {
        Order memory order = _order();
        _expectRefused(order, _signDigest(PAYER_KEY, _digest(order, 10)), INVALID_SIGNER);
        _open(order);
        _expectRefused(order, _sign(order), abi.encodeWithSignature("InvalidNonce()"));
    }

    function test_invariant1_onlyThePayerDeposits() public {
        Order memory order = _order();
        vm.expectRevert(abi.encodeWithSelector(Escrow.NotPayer.selector, solver, payer));
        vm.prank(solver);
        escrow.deposit(order);
    }

    function test_anOrderWithoutInputsStillNeedsTheSignature() public {
        Order memory order = _order();
        delete order.inputs;
        _expectRefused(order, _signDigest(STRANGER_KEY, _digest(order, block.chainid)), INVALID_SIGNER);
        assertTrue(escrow.statusOf(_open(order).id()) == EscrowStatus.OPEN);
    }

    function test_onlyTheSolverOpensAndOnlyItsLayer() public {
        Order memory order = _order();
        bytes memory signature = _sign(order);
        vm.expectRevert(abi.encodeWithSelector(NotSolver.selector, address(this), solver));
        escrow.open(order, signature);
        _expectBothRefuse(_sameChainOrder(), abi.encodeWithSelector(Arbiter.WrongLayer.selector, 1, 0));
    }

    function test_refusesAnUnsoundAttesterRule() public {
        address[] memory list = new address[](2);
        (list[0], list[1]) = (operator, stranger);
        _expectRuleRefused(list, 0, abi.encodeWithSelector(Attestations.InvalidThreshold.selector, 0, 2));
        _expectRuleRefused(list, 3, abi.encodeWithSelector(Attestations.InvalidThreshold.selector, 3, 2));
        list[1] = operator;
        _expectRuleRefused(list, 2, abi.encodeWithSelector(Attestations.InvalidAttester.selector, 1, operator));
        list[1] = address(0);
        _expectRuleRefused(list, 1, abi.encodeWithSelector(Attestations.InvalidAttester.selector, 1, address(0)));
        _expectRuleRefused(new address[](33), 1, abi.encodeWithSelector(Attestations.TooManyAttesters.selector, 33, 32));
    }

    function test_invariant4_theRefundTimeLiesAfterTheFillDeadlineAndAhead() public {
        Order memory order = _order();
        uint40 refundAfter = order.terms().refundAfter;
        bytes4 tooShort = Escrow.RefundMarginTooShort.selector;
        order.mandate.target.fillExpiry = type(uint256).max;
        _expectBothRefuse(order, abi.encodeWithSelector(tooShort, refundAfter, type(uint256).max));
        order.mandate.target.fillExpiry = refundAfter - 59;
        _expectBothRefuse(order, abi.encodeWithSelector(tooShort, refundAfter, refundAfter - 59));
        order.mandate.target.fillExpiry = refundAfter - 60;
        _open(order);

        order = _order();
        order.deadline = refundAfter;
        vm.warp(refundAfter);
        _expectBothRefuse(order, abi.encodeWithSelector(Escrow.RefundTimePassed.selector, refundAfter));
    }

    function test_refusesInputsThatArriveShortOrAreNoToken() public {
        quirky.setFee(100);
        Order memory order = _order();
        order.inputs = Orders.tokens(address(quirky), 100);
        _expectBothRefuse(order, abi.encodeWithSelector(Arbiter.ShortTransfer.selector, quirky, 100, 99));
        order.inputs = Orders.tokens(order.inputs[0], order.inputs[0]);
        _expectBothRefuse(order, abi.encodeWithSelector(Arbiter.ShortTransfer.selector, quirky, 200, 198));
        order.inputs = Orders.tokens(NATIVE, 1);
        _expectBothRefuse(order, abi.encodeWithSelector(NoCode.selector, NATIVE));
    }

    function test_aTokenCannotReenterWhileItsArrivalIsMeasured() public {
        Order memory inner = _order();
        inner.payer = address(quirky);
        quirky.setHook(address(escrow), abi.encodeCall(escrow.deposit, (inner)));
        Order memory order = _order();
        order.inputs = Orders.tokens(address(quirky), 100);
        vm.expectRevert(ReentrancyGuardTransient.ReentrancyGuardReentrantCall.selector);
        vm.prank(payer);
        escrow.deposit(order);
    }

    function test_anEscrowIdIsNeverOpenedTwice() public {
        Order memory order = _order();
        vm.prank(payer);
        bytes32 escrowId = escrow.deposit(order);
        assertEq(usdc.balanceOf(address(escrow)), PAID);
        bytes memory alreadyOpened = abi.encodeWithSelector(Escrow.AlreadyOpened.selector, escrowId);
        _expectBothRefuse(order, alreadyOpened);

        Claim memory claim = _claim(order);
        vm.prank(solver);
        escrow.cancel(claim);
        _expectBothRefuse(order, alreadyOpened);
    }

    function test_depositRefusesOriginCallsAndALateOrder() public {
        Order memory order = _order();
        order.mandate.originOps = Orders.op(OP_AS_ACCOUNT, Orders.calls(address(probe), 0, ""));
        vm.startPrank(payer);
        vm.expectRevert(abi.encodeWithSelector(Arbiter.OriginOpsNotSupported.selector, 1));
        escrow.deposit(order);
        vm.warp(order.deadline + 1);
        vm.expectRevert(abi.encodeWithSelector(Escrow.OrderExpired.selector, order.deadline));
        escrow.deposit(order);
    }

    function test_invariant4_aStrangerRefundsFromTheLogAlone() public {
        vm.recordLogs();
        _open(_order());
        Vm.Log[] memory logs = vm.getRecordedLogs();
        Claim memory claim = abi.decode(logs[logs.length - 1].data, (Claim));

        vm.startPrank(stranger);
        vm.warp(claim.refundAfter - 1);
        vm.expectRevert(abi.encodeWithSelector(Escrow.RefundTooEarly.selector, claim.refundAfter));
        escrow.refund(claim);
        vm.warp(claim.refundAfter);
        escrow.refund(claim);
        assertEq(usdc.balanceOf(payer), FUNDS);
        assertTrue(escrow.statusOf(claim.id()) == EscrowStatus.REFUNDED);
    }

    function test_onlyTheSolverCancelsEarly() public {
        Claim memory claim = _open(_order());
        vm.expectRevert(abi.encodeWithSelector(NotSolver.selector, payer, solver));
        vm.prank(payer);
        escrow.cancel(claim);
        vm.prank(solver);
        escrow.cancel(claim);
        assertEq(usdc.balanceOf(payer), FUNDS);
    }

    function test_anAlteredClaimNamesNoEscrow() public {
        Claim memory claim = _open(_order());
        (claim.payer, claim.refundAfter) = (stranger, 0);
        vm.expectRevert(abi.encodeWithSelector(Escrow.NotOpen.selector, claim.id(), EscrowStatus.NONE));
        escrow.refund(claim);
    }

    function test_invariant7_deploymentStoresNoOwnerAndGivesTheSameAddressesOnEveryChain() public {
        bytes memory code = vm.getCode(_escrowArtifact(_version()));
        bytes memory saltedCode = bytes.concat(bytes32(0), code, abi.encode(Vendor.PERMIT2));
        uint256 fresh = vm.snapshotState();
        bytes32 first = _deployWithoutState(saltedCode, operator, 8453);
        vm.revertToState(fresh);
        assertEq(_deployWithoutState(saltedCode, stranger, 42161), first);
    }

    /// @dev Returns a hash of the addresses. An owner or a proxy's target would have to be written to storage.
    function _deployWithoutState(bytes memory saltedCode, address deployer, uint256 chainId) private returns (bytes32) {
        vm.chainId(chainId);
        vm.record();
        vm.prank(deployer, deployer);
        (, bytes memory created) = CREATE2_FACTORY.call(saltedCode);
        Escrow deployed = Escrow(address(bytes20(created)));
        address[3] memory parts = [address(deployed), address(deployed.filler()), address(deployed.executor())];
        for (uint256 i; i < parts.length; ++i) {
            (, bytes32[] memory writes) = vm.accesses(parts[i]);
            assertEq(writes.length, 0);
        }
        return keccak256(abi.encode(parts));
    }

    function _expectRuleRefused(address[] memory attesters, uint8 threshold, bytes memory reason) private {
        Order memory order = _order();
        Terms memory terms = order.terms();
        (terms.attesters, terms.threshold) = (attesters, threshold);
        order.mandate.terms = abi.encode(terms);
        _expectBothRefuse(order, reason);
    }

    function _expectBothRefuse(Order memory order, bytes memory reason) private {
        _expectRefused(order, _sign(order), reason);
        vm.expectRevert(reason);
        vm.prank(payer);
        escrow.deposit(order);
    }

    function _expectRefused(Order memory order, bytes memory signature, bytes memory reason) private {
        vm.expectRevert(reason);
        vm.prank(solver);
        escrow.open(order, signature);
    }
}

contract EscrowV2Test is EscrowTest {
    function _version() internal pure override returns (uint256) {
        return 2;
    }
}
