// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Execution} from "@openzeppelin/contracts/interfaces/draft-IERC7579.sol";

/// @notice The account's entry for operations that a session key signed.
interface ISessionAccount {
    function owner() external view returns (address);
    function executeSession(bytes16 session, Execution[] calldata calls) external;
}

/// @notice Measures what each call of a session takes from the account, which is the caller.
interface ISessionMeter {
    /// @dev One limited token before a call: the account's balance, and its allowance to the call's target.
    struct Reading {
        uint256 balance;
        uint256 allowance;
    }

    function beforeCall(bytes16 session, address target) external view returns (Reading[] memory);
    function afterCall(bytes16 session, Execution calldata call, Reading[] calldata before) external;
}
