// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {AcrossRoute, OftRoute} from "../bridges/Routes.sol";
import {Layer, NATIVE, Order, Target, Terms, Token} from "../core/Order.sol";
import {DepositPolicy} from "../deposits/DepositPolicy.sol";
import {DepositSettings as Settings} from "../deposits/DepositSettings.sol";
import {ITreasuryRoles} from "../deposits/ITreasuryRoles.sol";
import {PostBridgeSwapper, Swap, SwapPath} from "../deposits/PostBridgeSwapper.sol";
import {IArbiterRules, ISwapperRules, SwapSummary} from "./IDepositRules.sol";

/// The rules for the escrow, the Across and OFT arbiters and `PostBridgeSwapper`. No deposit address depends on
/// this contract, so the Treasury's owner can replace it.
contract DepositRules is IArbiterRules, ISwapperRules {
    /// An escrow that could last longer would let an operator key lock funds away from the recipient.
    uint256 public constant MAX_ESCROW_TIME = 7 days;

    Settings public immutable policy;

    error UnknownLayer(uint8 layer);

    constructor(Settings policy_) {
        policy = policy_;
    }

    function checkTerms(address treasury, Order calldata order) external view returns (uint256 lostOnRefund) {
        Terms memory terms = abi.decode(order.mandate.terms, (Terms));
        if (terms.layer == uint8(Layer.ACROSS)) return _checkAcross(treasury, terms, order.mandate.target);
        if (terms.layer == uint8(Layer.INVENTORY)) _checkEscrow(treasury, terms);
        // An OFT has no refund: its fee is paid only when the whole output is on its way.
        else if (terms.layer == uint8(Layer.OFT)) _checkOft(treasury, terms, order.mandate.target);
        else if (terms.layer != uint8(Layer.SAME_CHAIN)) revert UnknownLayer(terms.layer);
        return 0;
    }

    function checkSwap(address treasury, uint256 chainId, bytes calldata data)
        external
        view
        returns (SwapSummary memory)
    {
        if (bytes4(data) != PostBridgeSwapper.swap.selector) revert DepositPolicy.NotPostBridgeSwap();
        Swap memory swap = abi.decode(data[4:], (Swap));
        // Compared with its own encoding, so that the swapper cannot read anything else from these bytes.
        if (keccak256(data[4:]) != keccak256(abi.encode(swap))) revert DepositPolicy.NotPostBridgeSwap();
        (address tokenIn, address tokenOut) = SwapPath.ends(swap.path);
        _requireAllowed(treasury, Settings.Entry(Settings.Kind.SwapRouter, chainId, swap.router, 0));
        if (swap.unwrap) _requireWrappedNative(treasury, chainId, tokenOut);
        Token memory minOutput = Token(swap.unwrap ? NATIVE : tokenOut, swap.minAmountOut);
        return SwapSummary(Token(tokenIn, swap.amountIn), minOutput, swap.recipient);
    }

    function _checkEscrow(address treasury, Terms memory terms) private view {
        // The account has one address everywhere. Orders that differed only in their origin would share a fill id,
        // and one fill would release the escrows of them all.
        if (keccak256(terms.layerData) != keccak256(abi.encode(block.chainid))) revert DepositPolicy.OriginNotNamed();
        if (terms.refundAfter > block.timestamp + MAX_ESCROW_TIME) {
            revert DepositPolicy.EscrowTooLong(terms.refundAfter);
        }
        uint8 minimum = policy.minAttestations(treasury);
        if (terms.threshold == 0 || terms.threshold < minimum) {
            revert DepositPolicy.TooFewAttestations(terms.threshold);
        }
        for (uint256 i; i < terms.attesters.length; ++i) {
            address attester = terms.attesters[i];
            if (minimum == 0 && ITreasuryRoles(treasury).isOperator(attester)) continue;
            _requireAllowed(treasury, Settings.Entry(Settings.Kind.Attester, 0, attester, 0));
        }
    }

    /// The solver's fee is paid on entry, and Across refunds only the rest.
    function _checkAcross(address treasury, Terms memory terms, Target calldata target) private view returns (uint256) {
        AcrossRoute memory route = abi.decode(terms.layerData, (AcrossRoute));
        uint256 chainId = target.targetChain;
        _requireAllowed(treasury, Settings.Entry(Settings.Kind.SpokePool, chainId, route.spokePool, 0));
        if (route.handler != address(0)) {
            _requireAllowed(treasury, Settings.Entry(Settings.Kind.AcrossHandler, chainId, route.handler, 0));
        }
        if (target.tokenOut[0].token == NATIVE) _requireWrappedNative(treasury, chainId, route.wrappedNative);
        return route.solverFee;
    }

    /// Nothing on this chain shows which chain an endpoint id is, or what token arrives there. The owner says so.
    function _checkOft(address treasury, Terms memory terms, Target calldata target) private view {
        OftRoute memory route = abi.decode(terms.layerData, (OftRoute));
        bytes32 detail = keccak256(abi.encode(route.dstEid, target.tokenOut[0].token, route.outputDecimals));
        _requireAllowed(treasury, Settings.Entry(Settings.Kind.Oft, target.targetChain, route.oft, detail));
    }

    function _requireWrappedNative(address treasury, uint256 chainId, address token) private view {
        if (token == address(0) || token != policy.wrappedNative(treasury, chainId)) {
            revert DepositPolicy.WrongWrappedNative(token);
        }
    }

    function _requireAllowed(address treasury, Settings.Entry memory entry) private view {
        if (!policy.isAllowed(treasury, entry)) {
            revert DepositPolicy.NotAllowed(entry.kind, entry.chainId, entry.subject);
        }
    }
}
