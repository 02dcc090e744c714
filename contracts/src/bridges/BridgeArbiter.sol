// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Arbiter} from "../core/Arbiter.sol";
import {Order, Target} from "../core/Order.sol";

/// What all bridge arbiters share. One order is one transfer: a single input and a single output.
abstract contract BridgeArbiter is Arbiter {
    using SafeERC20 for IERC20;

    error NotOneInputAndOutput(uint256 inputs, uint256 outputs);
    error NotCrosschain();
    error ZeroRecipient();
    error FillExpired(uint256 fillExpiry);
    error FeeTakesAll(uint256 solverFee, uint256 input);

    /// Pulls the input and pays the solver its signed fee. `amount` is left for the bridge.
    function _collect(Order calldata order, bytes calldata signature, uint256 solverFee)
        internal
        returns (bytes32 fillId, uint256 amount)
    {
        _requireBridgeable(order);
        uint256 input = order.inputs[0].amount;
        if (solverFee >= input) revert FeeTakesAll(solverFee, input);
        fillId = _pull(order, signature, address(this));
        if (solverFee != 0) IERC20(order.inputs[0].token).safeTransfer(msg.sender, solverFee);
        amount = input - solverFee;
    }

    /// Bridges are named by the payer, so none may keep an allowance into another payer's order.
    function _leaveNothing(Order calldata order, address bridge) internal {
        IERC20 token = IERC20(order.inputs[0].token);
        if (token.allowance(address(this), bridge) != 0) token.forceApprove(bridge, 0);
        uint256 left = token.balanceOf(address(this));
        if (left != 0) token.safeTransfer(order.payer, left);
    }

    function _requireBridgeable(Order calldata order) private view {
        _refuseOriginOps(order);
        Target calldata target = order.mandate.target;
        if (order.inputs.length != 1 || target.tokenOut.length != 1) {
            revert NotOneInputAndOutput(order.inputs.length, target.tokenOut.length);
        }
        if (target.targetChain == block.chainid) revert NotCrosschain();
        if (target.recipient == address(0)) revert ZeroRecipient();
        // Neither bridge refuses a transfer that is already late.
        if (block.timestamp >= target.fillExpiry) revert FillExpired(target.fillExpiry);
    }
}
