// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {CallRunner} from "../core/CallRunner.sol";
import {Calls} from "../core/Calls.sol";
import {NoCode} from "../core/Errors.sol";
import {Call} from "../core/Order.sol";

/// @notice Where a solver turns a same-chain order's inputs into its outputs. Each solver has its own clone, so an
/// approval that one leaves behind never meets another's funds. No user's call runs here.
contract SolverRunner is CallRunner {
    /// @dev Fails as the Treasury's own calls do, so that a failed swap is not taken for a user's failed call.
    function perform(Call[] calldata calls) external payable onlyFiller {
        for (uint256 i; i < calls.length; ++i) {
            Call calldata call = calls[i];
            if (call.data.length != 0 && call.to.code.length == 0) revert NoCode(call.to);
            if (!Calls.attempt(call.to, call.value, call.data)) LowLevelCall.bubbleRevert();
        }
    }
}
