// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Attestations} from "../../src/core/Attestations.sol";
import {Escrow} from "../../src/core/Escrow.sol";
import {Claim, Order} from "../../src/core/Order.sol";
import {EscrowV2} from "../../src/v2/EscrowV2.sol";
import {CoreFixture} from "../support/CoreFixture.sol";
import {Orders} from "../support/Orders.sol";
import {Vendor} from "../support/Vendor.sol";

/// @notice Both escrows side by side under one Treasury: what one attestation can release.
contract EscrowsTest is CoreFixture {
    using Orders for Order;

    Escrow private released;

    function _version() internal pure override returns (uint256) {
        return 2;
    }

    function setUp() public override {
        super.setUp();
        released = Escrow(treasury.escrow());
        _approve(payer, address(released));
        _approve(solver, address(released.filler()));
    }

    /// @dev The wrong result, and the reason for version 2's rule.
    function test_version1ReleasesTwoDepositsOnOneAttestation() public {
        Order memory order = _order();
        Claim memory first = _deposit(released, order);
        order.inputs[0].amount = 7e6;
        Claim memory second = _deposit(released, order);

        bytes[] memory attestations = _attestedFor(released, first);
        released.release(first, attestations);
        released.release(second, attestations);
        assertEq(usdc.balanceOf(solver), FUNDS + PAID + 7e6);
    }

    function testFuzz_invariant3_aNonceOpensOneEscrow(uint256 nonce, bool firstByDeposit, bool refundedSince) public {
        Order memory order = _order();
        order.nonce = nonce;
        Claim memory first = firstByDeposit ? _deposit(escrow, order) : _open(order);
        if (refundedSince) {
            vm.prank(solver);
            escrow.cancel(first);
        }

        order.inputs = Orders.tokens(address(usdc), 7e6);
        bytes memory used = abi.encodeWithSelector(EscrowV2.NonceUsed.selector, payer, nonce);
        vm.expectRevert(used);
        vm.prank(payer);
        escrow.deposit(order);
        bytes memory signature = _sign(order);
        vm.expectRevert(firstByDeposit ? used : abi.encodeWithSignature("InvalidNonce()"));
        vm.prank(solver);
        escrow.open(order, signature);

        if (!refundedSince) escrow.release(first, _attested(first));
        assertEq(usdc.balanceOf(payer), refundedSince ? FUNDS : FUNDS - PAID);
        assertEq(usdc.balanceOf(address(escrow)), 0);

        order.nonce ^= 1;
        _deposit(escrow, order);
        assertEq(usdc.balanceOf(address(escrow)), 7e6);
    }

    function testFuzz_invariant5_aStrangerCannotUseUpANonce(bool byDeposit) public {
        Order memory order = _order();
        Order memory copy = abi.decode(abi.encode(order), (Order));
        copy.inputs[0].amount = 1;
        _fund(stranger);
        _approve(stranger, address(escrow));
        vm.expectRevert(abi.encodeWithSelector(Escrow.NotPayer.selector, stranger, payer));
        vm.prank(stranger);
        escrow.deposit(copy);
        copy.payer = stranger;
        _deposit(escrow, copy);

        if (byDeposit) _deposit(escrow, order);
        else _open(order);
        assertEq(usdc.balanceOf(address(escrow)), PAID + 1);
    }

    function test_invariant3_anAttestationIsWorthlessInTheOtherVersion() public {
        Order memory order = _order();
        Claim memory claim = _deposit(released, order);
        _deposit(escrow, order);
        Escrow[2] memory escrows = [released, escrow];
        for (uint256 i; i < 2; ++i) {
            bytes[] memory others = _attestedFor(escrows[1 - i], claim);
            vm.expectRevert(abi.encodeWithSelector(Attestations.NotEnoughAttestations.selector, 0, 1));
            escrows[i].release(claim, others);
            escrows[i].release(claim, _attestedFor(escrows[i], claim));
            assertEq(usdc.balanceOf(solver), FUNDS + (i + 1) * PAID);
        }
    }

    function test_invariant1_aSignatureIsWorthlessInTheOtherVersion() public {
        Order memory order = _order();
        bytes memory forReleased =
            _signDigest(PAYER_KEY, hasher.digest(order, Vendor.PERMIT2, block.chainid, address(released)));
        bytes memory forNew = _sign(order);
        vm.startPrank(solver);
        vm.expectRevert(abi.encodeWithSignature("InvalidSigner()"));
        escrow.open(order, forReleased);
        vm.expectRevert(abi.encodeWithSignature("InvalidSigner()"));
        released.open(order, forNew);
    }

    function test_aFillInVersion2DoesNotSettleInVersion1() public {
        Order memory order = _sameChainOrder();
        bytes memory signature =
            _signDigest(PAYER_KEY, hasher.digest(order, Vendor.PERMIT2, block.chainid, address(released)));
        bytes memory fill =
            abi.encode(Orders.calls(address(filler), 0, abi.encodeCall(filler.fill, (order.delivery()))));
        bytes memory settle = abi.encodeCall(released.settle, (order, signature, fill));
        assertEq(
            _run(Orders.calls(address(released), 0, settle)).reason,
            abi.encodeWithSelector(Escrow.NotFilled.selector, hasher.fillId(order))
        );
        assertEq(usdc.balanceOf(payer), FUNDS);
    }

    function test_oneTreasurySolvesInBothVersions() public {
        Escrow[2] memory escrows = [released, escrow];
        for (uint256 i; i < 2; ++i) {
            (escrow, filler) = (escrows[i], escrows[i].filler());
            Order memory order = _order();
            Claim memory claim = _claim(order);
            assertTrue(_run(Orders.calls(address(escrow), 0, abi.encodeCall(escrow.open, (order, _sign(order))))).ok);
            assertTrue(_run(Orders.calls(address(filler), 0, abi.encodeCall(filler.fill, (order.delivery())))).ok);
            assertFalse(escrows[1 - i].filler().isFilled(claim.fillId));
            bytes memory release = abi.encodeCall(escrow.release, (claim, _attested(claim)));
            assertTrue(_run(Orders.calls(address(escrow), 0, release)).ok);
        }
        assertEq(usdc.balanceOf(payer), FUNDS - 2 * PAID);
        assertEq(usdc.balanceOf(recipient), 2 * DELIVERED);
        assertEq(usdc.balanceOf(solver), FUNDS + 2 * (PAID - DELIVERED));
    }

    function _deposit(Escrow into, Order memory order) private returns (Claim memory) {
        vm.prank(order.payer);
        into.deposit(order);
        return abi.decode(abi.encode(_claim(order)), (Claim));
    }

    function _attestedFor(Escrow verifier, Claim memory claim) private view returns (bytes[] memory attestations) {
        attestations = new bytes[](1);
        attestations[0] = _attestation(OPERATOR_KEY, claim.fillId, block.chainid, address(verifier));
    }
}
