// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {AcrossRoute, OftRoute} from "../bridges/Routes.sol";
import {Call, Layer, NATIVE, OP_IN_RUNNER, Op, Order, Target, Terms, Token} from "../core/Order.sol";
import {OrderHash} from "../core/OrderHash.sol";
import {DepositSettings} from "./DepositSettings.sol";
import {ITreasuryRoles} from "./ITreasuryRoles.sol";
import {PostBridgeSwapper, Swap, SwapPath} from "./PostBridgeSwapper.sol";
import {Registration} from "./Registration.sol";

/// Judges the orders that an operator key signs for a deposit account. Every address in an order that
/// gets hold of the funds is fixed here, registered, or allowed by the Treasury's owner.
contract DepositPolicy is DepositSettings {
    /// An escrow that could last longer would let an operator key lock funds away from the recipient.
    uint256 public constant MAX_ESCROW_TIME = 7 days;

    address public immutable permit2;
    address public immutable escrow;
    address public immutable acrossArbiter;
    address public immutable oftArbiter;
    address public immutable swapper;

    error WrongSolver(address solver);
    error WrongSpender(address spender, uint8 layer);
    error WrongTarget(address recipient, uint256 targetChain);
    error NotPlainTransfer();
    error NotPostBridgeSwap();
    error NotAllowed(Kind kind, uint256 chainId, address subject);
    error WrongWrappedNative(address token);
    error TooFewAttestations(uint8 threshold);
    error EscrowTooLong(uint40 refundAfter);
    error OriginNotNamed();
    error NoFloor(address input, address output);
    error BelowFloor(address output, uint256 amount, uint256 minimum);

    constructor(address permit2_, address escrow_, address acrossArbiter_, address oftArbiter_, address swapper_) {
        permit2 = permit2_;
        escrow = escrow_;
        acrossArbiter = acrossArbiter_;
        oftArbiter = oftArbiter_;
        swapper = swapper_;
    }

    /// What Permit2 asks the payer about when `spender` pulls the order's inputs on this chain.
    function digestOf(Order calldata order, address spender) external view returns (bytes32) {
        return OrderHash.permit2Digest(order, permit2, block.chainid, spender);
    }

    /// Reverts, naming the rule, unless an account with this registration may pay for `order`.
    function check(Registration calldata registered, Order calldata order, address spender) external view {
        Terms memory terms = abi.decode(order.mandate.terms, (Terms));
        Target calldata target = order.mandate.target;
        if (terms.solver != registered.treasury) revert WrongSolver(terms.solver);
        if (target.recipient != registered.recipient || target.targetChain != registered.targetChain) {
            revert WrongTarget(target.recipient, target.targetChain);
        }
        // A sweep token is code that runs while the output is still on its way, so there are none.
        if (
            order.inputs.length != 1 || target.tokenOut.length != 1 || order.mandate.originOps.ops.length != 0
                || terms.sweepTokens.length != 0
        ) revert NotPlainTransfer();

        _checkLayer(terms, target, spender);
        _checkOutput(registered, order.inputs[0], target.tokenOut[0]);
        if (order.mandate.destOps.ops.length != 0) {
            _checkOutput(
                registered, order.inputs[0], _swapOutput(registered, order.mandate.destOps, target.tokenOut[0])
            );
        }
    }

    function _checkLayer(Terms memory terms, Target calldata target, address spender) private view {
        if (spender == escrow && terms.layer == uint8(Layer.SAME_CHAIN)) return;
        if (spender == escrow && terms.layer == uint8(Layer.INVENTORY)) return _checkEscrow(terms);
        if (spender == acrossArbiter && terms.layer == uint8(Layer.ACROSS)) return _checkAcross(terms, target);
        if (spender == oftArbiter && terms.layer == uint8(Layer.OFT)) return _checkOft(terms, target);
        revert WrongSpender(spender, terms.layer);
    }

    function _checkEscrow(Terms memory terms) private view {
        // The account has one address everywhere. Orders that differed only in their origin would share a fill id,
        // and one fill would release the escrows of them all.
        if (keccak256(terms.layerData) != keccak256(abi.encode(block.chainid))) revert OriginNotNamed();
        if (terms.refundAfter > block.timestamp + MAX_ESCROW_TIME) revert EscrowTooLong(terms.refundAfter);
        uint8 minimum = minAttestations[terms.solver];
        if (terms.threshold == 0 || terms.threshold < minimum) revert TooFewAttestations(terms.threshold);
        for (uint256 i; i < terms.attesters.length; ++i) {
            address attester = terms.attesters[i];
            if (minimum == 0 && ITreasuryRoles(terms.solver).isOperator(attester)) continue;
            _requireAllowed(terms.solver, Entry(Kind.Attester, 0, attester, 0));
        }
    }

    function _checkAcross(Terms memory terms, Target calldata target) private view {
        AcrossRoute memory route = abi.decode(terms.layerData, (AcrossRoute));
        _requireAllowed(terms.solver, Entry(Kind.SpokePool, target.targetChain, route.spokePool, 0));
        if (route.handler != address(0)) {
            _requireAllowed(terms.solver, Entry(Kind.AcrossHandler, target.targetChain, route.handler, 0));
        }
        if (target.tokenOut[0].token == NATIVE) {
            _requireWrappedNative(terms.solver, target.targetChain, route.wrappedNative);
        }
    }

    /// Nothing on this chain shows which chain an endpoint id is, or what token arrives there. The owner says so.
    function _checkOft(Terms memory terms, Target calldata target) private view {
        OftRoute memory route = abi.decode(terms.layerData, (OftRoute));
        bytes32 detail = keccak256(abi.encode(route.dstEid, target.tokenOut[0].token, route.outputDecimals));
        _requireAllowed(terms.solver, Entry(Kind.Oft, target.targetChain, route.oft, detail));
    }

    function _checkOutput(Registration calldata registered, Token calldata input, Token memory output) private view {
        address treasury = registered.treasury;
        if (output.token != registered.targetToken) {
            _requireAllowed(treasury, Entry(Kind.OutputToken, registered.targetChain, output.token, 0));
        }
        if (floorCount[treasury][input.token] == 0) return;
        uint256 rate = floorOf(treasury, input.token, registered.targetChain, output.token);
        if (rate == 0) revert NoFloor(input.token, output.token);
        uint256 minimum = Math.mulDiv(input.amount, rate, RATE_UNIT, Math.Rounding.Ceil);
        if (output.amount < minimum) revert BelowFloor(output.token, output.amount, minimum);
    }

    /// The only calls allowed: approve the swapper for the whole output, and swap it for the recipient.
    function _swapOutput(Registration calldata registered, Op calldata destOps, Token calldata bridged)
        private
        view
        returns (Token memory)
    {
        Swap memory swap = _swapOf(destOps, bridged);
        (address tokenIn, address tokenOut) = SwapPath.ends(swap.path);
        if (tokenIn != bridged.token || swap.amountIn != bridged.amount || swap.recipient != registered.recipient) {
            revert NotPostBridgeSwap();
        }
        _requireAllowed(registered.treasury, Entry(Kind.SwapRouter, registered.targetChain, swap.router, 0));
        if (swap.unwrap) _requireWrappedNative(registered.treasury, registered.targetChain, tokenOut);
        return Token(swap.unwrap ? NATIVE : tokenOut, swap.minAmountOut);
    }

    function _swapOf(Op calldata destOps, Token calldata bridged) private view returns (Swap memory swap) {
        if (uint8(destOps.vt[0]) != OP_IN_RUNNER || destOps.ops.length != 2 || bridged.token == NATIVE) {
            revert NotPostBridgeSwap();
        }
        _requireCall(destOps.ops[0], bridged.token, abi.encodeCall(IERC20.approve, (swapper, bridged.amount)));
        Call calldata call = destOps.ops[1];
        if (bytes4(call.data) != PostBridgeSwapper.swap.selector) revert NotPostBridgeSwap();
        swap = abi.decode(call.data[4:], (Swap));
        // Compared with its own encoding, so that the swapper cannot read anything else from these bytes.
        _requireCall(call, swapper, abi.encodeCall(PostBridgeSwapper.swap, (swap)));
    }

    function _requireCall(Call calldata call, address to, bytes memory data) private pure {
        if (call.to != to || call.value != 0 || keccak256(call.data) != keccak256(data)) revert NotPostBridgeSwap();
    }

    function _requireWrappedNative(address treasury, uint256 chainId, address token) private view {
        if (token == address(0) || token != wrappedNative[treasury][chainId]) revert WrongWrappedNative(token);
    }

    function _requireAllowed(address treasury, Entry memory entry) private view {
        if (!isAllowed(treasury, entry)) revert NotAllowed(entry.kind, entry.chainId, entry.subject);
    }
}
