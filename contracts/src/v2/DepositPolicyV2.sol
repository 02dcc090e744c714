// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Call, NATIVE, OP_IN_RUNNER, Op, Order, Target, Terms, Token} from "../core/Order.sol";
import {OrderHash} from "../core/OrderHash.sol";
import {DepositPolicy} from "../deposits/DepositPolicy.sol";
import {DepositSettings} from "../deposits/DepositSettings.sol";
import {Registration} from "../deposits/Registration.sol";
import {IArbiterRules, ISwapperRules, SwapSummary} from "./IDepositRules.sol";

/// Judges the orders that an operator key signs for a deposit account. It names no arbiter and no swapper, so the
/// Treasury's owner can list new ones under the same deposit addresses. The recipient and the floors are checked
/// here, whatever is listed.
/// @dev Errors are those of `DepositPolicy`, so that one decoder reads both versions.
contract DepositPolicyV2 is DepositSettings {
    address public immutable permit2;

    mapping(address treasury => mapping(address arbiter => mapping(uint8 layer => IArbiterRules))) public arbiterRules;
    mapping(address treasury => mapping(uint256 chainId => mapping(address swapper => ISwapperRules))) public
        swapperRules;

    event ArbiterSet(address indexed treasury, address arbiter, uint8 layer, IArbiterRules rules);
    event SwapperSet(address indexed treasury, uint256 chainId, address swapper, ISwapperRules rules);

    error FeeBeforeDelivery(uint256 fee);
    error FeeAboveOutput(uint256 fee, uint256 output);

    constructor(address permit2_) {
        permit2 = permit2_;
    }

    /// Lets `arbiter` be the spender of orders on `layer` that `rules` accepts. Zero unlists it.
    function setArbiter(address treasury, address arbiter, uint8 layer, IArbiterRules rules)
        external
        onlyOwnerOf(treasury)
    {
        arbiterRules[treasury][arbiter][layer] = rules;
        emit ArbiterSet(treasury, arbiter, layer, rules);
    }

    /// Lets `swapper`, on the target chain `chainId`, make the swaps that `rules` accepts. Zero unlists it.
    function setSwapper(address treasury, uint256 chainId, address swapper, ISwapperRules rules)
        external
        onlyOwnerOf(treasury)
    {
        swapperRules[treasury][chainId][swapper] = rules;
        emit SwapperSet(treasury, chainId, swapper, rules);
    }

    /// What Permit2 asks the payer about when `spender` pulls the order's inputs on this chain.
    function digestOf(Order calldata order, address spender) external view returns (bytes32) {
        return OrderHash.permit2Digest(order, permit2, block.chainid, spender);
    }

    /// Reverts, naming the rule, unless an account with this registration may pay for `order`.
    function check(Registration calldata registered, Order calldata order, address spender) external view {
        Terms memory terms = abi.decode(order.mandate.terms, (Terms));
        Target calldata target = order.mandate.target;
        if (terms.solver != registered.treasury) revert DepositPolicy.WrongSolver(terms.solver);
        if (target.recipient != registered.recipient || target.targetChain != registered.targetChain) {
            revert DepositPolicy.WrongTarget(target.recipient, target.targetChain);
        }
        // A sweep token is code that runs while the output is still on its way, so there are none.
        if (
            order.inputs.length != 1 || target.tokenOut.length != 1 || order.mandate.originOps.ops.length != 0
                || terms.sweepTokens.length != 0
        ) revert DepositPolicy.NotPlainTransfer();

        _checkArbiter(registered.treasury, order, spender, terms.layer);
        _checkDelivery(registered, order.inputs[0], target.tokenOut[0], order.mandate.destOps);
    }

    function _checkArbiter(address treasury, Order calldata order, address spender, uint8 layer) private view {
        IArbiterRules rules = arbiterRules[treasury][spender][layer];
        if (address(rules) == address(0)) revert DepositPolicy.WrongSpender(spender, layer);
        uint256 fee = rules.checkTerms(treasury, order);
        // A refund looks like a new deposit, so however small such a fee was, retries would add up to everything.
        if (fee != 0 && floorCount[treasury][order.inputs[0].token] != 0) revert FeeBeforeDelivery(fee);
    }

    /// The only calls allowed, each of them optional: pay the Treasury a fee, then swap all the rest.
    function _checkDelivery(Registration calldata registered, Token calldata input, Token memory output, Op calldata op)
        private
        view
    {
        Call[] calldata calls = op.ops;
        if (calls.length > 3 || (calls.length != 0 && uint8(op.vt[0]) != OP_IN_RUNNER)) {
            revert DepositPolicy.NotPostBridgeSwap();
        }
        if (calls.length % 2 == 1) {
            uint256 fee = _feeOf(calls[0], output.token, registered.treasury);
            if (fee > output.amount) revert FeeAboveOutput(fee, output.amount);
            output.amount -= fee;
        }
        // Even with a swap, because a swap that fails delivers this.
        _checkOutput(registered, input, output);
        if (calls.length >= 2) _checkOutput(registered, input, _swapOutput(registered, calls, output));
    }

    function _checkOutput(Registration calldata registered, Token calldata input, Token memory output) private view {
        (address treasury, uint256 chainId) = (registered.treasury, registered.targetChain);
        bool isRegistered = output.token == registered.targetToken;
        if (!isRegistered && !isAllowed(treasury, Entry(Kind.OutputToken, chainId, output.token, 0))) {
            revert DepositPolicy.NotAllowed(Kind.OutputToken, chainId, output.token);
        }
        if (floorCount[treasury][input.token] == 0) return;
        uint256 rate = floorOf(treasury, input.token, chainId, output.token);
        if (rate == 0) revert DepositPolicy.NoFloor(input.token, output.token);
        uint256 minimum = Math.mulDiv(input.amount, rate, RATE_UNIT, Math.Rounding.Ceil);
        if (output.amount < minimum) revert DepositPolicy.BelowFloor(output.token, output.amount, minimum);
    }

    function _swapOutput(Registration calldata registered, Call[] calldata calls, Token memory bridged)
        private
        view
        returns (Token memory)
    {
        if (bridged.token == NATIVE) revert DepositPolicy.NotPostBridgeSwap();
        Call calldata call = calls[calls.length - 1];
        bytes memory approval = abi.encodeCall(IERC20.approve, (call.to, bridged.amount));
        _requireCall(calls[calls.length - 2], bridged.token, 0, approval);
        ISwapperRules rules = swapperRules[registered.treasury][registered.targetChain][call.to];
        if (address(rules) == address(0) || call.value != 0) revert DepositPolicy.NotPostBridgeSwap();

        SwapSummary memory swap = rules.checkSwap(registered.treasury, registered.targetChain, call.data);
        if (
            swap.input.token != bridged.token || swap.input.amount != bridged.amount
                || swap.recipient != registered.recipient
        ) revert DepositPolicy.NotPostBridgeSwap();
        return swap.minOutput;
    }

    function _feeOf(Call calldata call, address token, address treasury) private pure returns (uint256 fee) {
        if (token == NATIVE) {
            fee = call.value;
            _requireCall(call, treasury, fee, "");
        } else {
            if (call.data.length == 68) fee = uint256(bytes32(call.data[36:]));
            _requireCall(call, token, 0, abi.encodeCall(IERC20.transfer, (treasury, fee)));
        }
    }

    function _requireCall(Call calldata call, address to, uint256 value, bytes memory data) private pure {
        if (call.to != to || call.value != value || keccak256(call.data) != keccak256(data)) {
            revert DepositPolicy.NotPostBridgeSwap();
        }
    }
}
