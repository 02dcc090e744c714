// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Token} from "./Order.sol";

/// @notice The one Permit2 function that arbiters call. `Token` has the layout of Permit2's `TokenPermissions`.
interface IPermit2 {
    struct Permit {
        Token[] permitted;
        uint256 nonce;
        uint256 deadline;
    }

    struct Transfer {
        address to;
        uint256 requestedAmount;
    }

    function permitWitnessTransferFrom(
        Permit calldata permit,
        Transfer[] calldata transfers,
        address owner,
        bytes32 witness,
        string calldata witnessTypeString,
        bytes calldata signature
    ) external;
}
