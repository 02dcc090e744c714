// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Order, Token} from "../core/Order.sol";

/// Knows the terms of one or more arbiters, which the policy does not.
interface IArbiterRules {
    /// Reverts unless the order's terms name only what the Treasury's owner has allowed.
    /// @return lostOnRefund The part of the input that the solver keeps even if the order is refunded.
    function checkTerms(address treasury, Order calldata order) external view returns (uint256 lostOnRefund);
}

/// What a call to a swapper binds it to: take `input`, and pay `recipient` either `minOutput` or the input.
struct SwapSummary {
    Token input;
    Token minOutput;
    address recipient;
}

/// Knows the calldata of one or more swappers, which the policy does not.
interface ISwapperRules {
    /// Reverts unless `data` is a swap that names only what the Treasury's owner has allowed.
    function checkSwap(address treasury, uint256 chainId, bytes calldata data)
        external
        view
        returns (SwapSummary memory);
}
