// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

/// @notice What a solver implements to settle same-chain intents.
interface ISolver {
    /// @notice Called by `Escrow.settle` once the inputs have arrived. It must fill the order before it returns.
    function onSettle(bytes calldata solverData) external;
}
