// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Call} from "../core/Order.sol";

/// @dev How the solver makes the outputs of a same-chain order. The payer does not sign it, and it cannot change
/// what the recipient gets.
struct Settlement {
    /// Run from the solver's runner, which holds the inputs and the call's value. With none, the inputs go straight
    /// to the solver.
    Call[] calls;
    /// Tokens besides the inputs and outputs that go from the runner to the solver after the calls.
    address[] sweepTokens;
    /// The account's signature for destination calls that run as the account. Otherwise unused.
    bytes accountSignature;
}
