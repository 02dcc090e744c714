// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Calls} from "./Calls.sol";
import {UnauthorizedCaller} from "./Errors.sol";
import {Call, NATIVE} from "./Order.sol";

/// @notice Where one fill's calls run. Each fill has its own clone, so an approval or a balance that the calls leave
/// behind never meets another user's funds.
contract CallRunner {
    using SafeERC20 for IERC20;

    /// @dev Small enough that the whole `CallFailed` fits in the reason that the Treasury keeps.
    uint256 private constant MAX_REASON_BYTES = 384;

    address private immutable filler = msg.sender;

    error CallFailed(uint256 index, bytes reason);

    modifier onlyFiller() {
        if (msg.sender != filler) revert UnauthorizedCaller(msg.sender);
        _;
    }

    receive() external payable {}

    function run(Call[] calldata calls, uint128 minGas) external onlyFiller {
        Calls.requireGas(minGas);
        for (uint256 i; i < calls.length; ++i) {
            Call calldata call = calls[i];
            if (!Calls.attempt(call.to, call.value, call.data)) revert CallFailed(i, Calls.returnData(MAX_REASON_BYTES));
        }
    }

    /// @notice Sends the runner's whole balance of `token` to `recipient`.
    function sweep(address token, address recipient) external onlyFiller {
        uint256 balance = token == NATIVE ? address(this).balance : IERC20(token).balanceOf(address(this));
        if (balance == 0) return;
        if (token == NATIVE) Calls.sendNative(recipient, balance);
        else IERC20(token).safeTransfer(recipient, balance);
    }
}
