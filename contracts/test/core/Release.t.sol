// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Attestations} from "../../src/core/Attestations.sol";
import {InsufficientGas} from "../../src/core/Errors.sol";
import {Escrow} from "../../src/core/Escrow.sol";
import {Claim, EscrowStatus, Order, Terms} from "../../src/core/Order.sol";
import {CoreFixture} from "../support/CoreFixture.sol";
import {Orders} from "../support/Orders.sol";

/// @notice How the solver is paid.
contract ReleaseTest is CoreFixture {
    using Orders for Order;
    using Orders for Claim;

    function test_anyoneReleasesToTheSolver() public {
        Claim memory claim = _open(_order());
        bytes[] memory attestations = _attested(claim);
        vm.expectEmit(address(escrow));
        emit Escrow.Released(claim.id());
        vm.prank(stranger);
        escrow.release(claim, attestations);
        assertEq(usdc.balanceOf(solver), FUNDS + PAID);
        assertEq(usdc.balanceOf(address(escrow)), 0);
    }

    function test_invariant2_anEscrowEndsOnce() public {
        // A third escrow holds the funds that a second payout would take.
        _open(_order());
        Claim memory released = _open(_order());
        Claim memory refunded = _open(_order());
        vm.warp(refunded.refundAfter);
        escrow.release(released, _attested(released));
        escrow.refund(refunded);
        _expectEnded(released, EscrowStatus.RELEASED);
        _expectEnded(refunded, EscrowStatus.REFUNDED);
    }

    function test_invariant3_anAttestationIsBoundToSignerChainContractPayerAndNonce() public {
        Order memory order = _order();
        Claim memory claim = _open(order);
        _expectUncounted(claim, _attestation(STRANGER_KEY, claim.fillId, block.chainid, address(escrow)));
        _expectUncounted(claim, _attestation(OPERATOR_KEY, claim.fillId, 10, address(escrow)));
        _expectUncounted(claim, _attestation(OPERATOR_KEY, claim.fillId, block.chainid, address(filler)));
        _expectUncounted(claim, new bytes(65));
        _expectUncounted(claim, "");

        Claim memory lookAlike = _open(_order());
        _expectUncounted(claim, _attested(lookAlike)[0]);
        order.payer = stranger;
        _expectUncounted(claim, _attested(_claim(order))[0]);
    }

    /// @dev Keys 1 to 5 are attesters and 6 is not. Signers may repeat and come in any order.
    function testFuzz_invariant3_aReleaseNeedsTheThresholdOfDistinctAttesters(uint8 threshold, uint8[5] memory picks)
        public
    {
        Order memory order = _order();
        Terms memory terms = order.terms();
        terms.threshold = threshold % 5 + 1;
        terms.attesters = new address[](5);
        for (uint256 i; i < 5; ++i) {
            terms.attesters[i] = vm.addr(i + 1);
        }
        order.mandate.terms = abi.encode(terms);
        Claim memory claim = _open(order);

        bytes[] memory attestations = new bytes[](5);
        bool[7] memory signed;
        uint256 distinct;
        for (uint256 i; i < 5; ++i) {
            uint256 key = picks[i] % 6 + 1;
            attestations[i] = _attestation(key, claim.fillId, block.chainid, address(escrow));
            if (key != 6 && !signed[key]) ++distinct;
            signed[key] = true;
        }
        bool enough = distinct >= terms.threshold;
        if (!enough) vm.expectRevert(_notEnough(distinct, terms.threshold));
        escrow.release(claim, attestations);
        assertEq(usdc.balanceOf(solver), enough ? FUNDS + PAID : FUNDS);
    }

    function test_badClaimsDoNotSinkABatch() public {
        Claim[] memory claims = new Claim[](5);
        Order memory gasBurner = _order();
        gasBurner.inputs = Orders.tokens(address(quirky), 1);
        (claims[0], claims[1], claims[2]) = (_open(gasBurner), _open(_order()), _open(_order()));
        (claims[3], claims[4]) = (claims[2], _open(_order()));
        bytes[][] memory attestations = _attestedAll(claims);
        delete attestations[1];
        quirky.setBurnsGas(true);

        vm.expectEmit(address(escrow));
        emit Escrow.ReleaseSkipped(claims[1].id(), _notEnough(0, 1));
        escrow.releaseMany{gas: 600_000}(claims, attestations);
        assertEq(usdc.balanceOf(solver), FUNDS + 2 * PAID);
        assertTrue(escrow.statusOf(claims[0].id()) == EscrowStatus.OPEN);
        assertTrue(escrow.statusOf(claims[1].id()) == EscrowStatus.OPEN);
    }

    function test_aBatchThatIsShortOfGasRevertsInsteadOfSkipping() public {
        Claim[] memory claims = new Claim[](1);
        Order memory order = _order();
        order.inputs = Orders.tokens(address(quirky), 1);
        claims[0] = _open(order);
        bytes[][] memory attestations = _attestedAll(claims);
        quirky.setBurnsGas(true);
        vm.expectPartialRevert(InsufficientGas.selector);
        escrow.releaseMany{gas: 300_000}(claims, attestations);
    }

    function test_aBatchNeedsAttestationsForEachClaim() public {
        vm.expectRevert(abi.encodeWithSelector(Escrow.LengthMismatch.selector, 2, 1));
        escrow.releaseMany(new Claim[](2), new bytes[][](1));
    }

    function _attestedAll(Claim[] memory claims) private view returns (bytes[][] memory attestations) {
        attestations = new bytes[][](claims.length);
        for (uint256 i; i < claims.length; ++i) {
            attestations[i] = _attested(claims[i]);
        }
    }

    function _expectEnded(Claim memory claim, EscrowStatus status) private {
        bytes memory notOpen = abi.encodeWithSelector(Escrow.NotOpen.selector, claim.id(), status);
        bytes[] memory attestations = _attested(claim);
        vm.expectRevert(notOpen);
        escrow.release(claim, attestations);
        vm.expectRevert(notOpen);
        escrow.refund(claim);
        vm.expectRevert(notOpen);
        vm.prank(solver);
        escrow.cancel(claim);
    }

    function _expectUncounted(Claim memory claim, bytes memory attestation) private {
        bytes[] memory attestations = new bytes[](1);
        attestations[0] = attestation;
        vm.expectRevert(_notEnough(0, 1));
        escrow.release(claim, attestations);
    }

    function _notEnough(uint256 valid, uint8 threshold) private pure returns (bytes memory) {
        return abi.encodeWithSelector(Attestations.NotEnoughAttestations.selector, valid, threshold);
    }
}

contract ReleaseV2Test is ReleaseTest {
    function _version() internal pure override returns (uint256) {
        return 2;
    }
}
