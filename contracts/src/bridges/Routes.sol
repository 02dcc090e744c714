// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

/// `terms.layerData` of an ACROSS order is `abi.encode(AcrossRoute)`.
struct AcrossRoute {
    /// On the origin chain.
    address spokePool;
    /// Across's MulticallHandler on the target chain, or zero to pay the recipient directly.
    address handler;
    /// The target chain's wrapped coin. Read only when the output is the native coin.
    address wrappedNative;
    /// The part of the input that goes to the solver.
    uint256 solverFee;
    uint32 quoteTimestamp;
    address exclusiveRelayer;
    uint32 exclusivityParameter;
}

/// `terms.layerData` of an OFT order is `abi.encode(OftRoute)`.
struct OftRoute {
    /// The OFT or its adapter, on the origin chain.
    address oft;
    /// LayerZero's id of the target chain.
    uint32 dstEid;
    /// Of the output token, which may differ from the input's.
    uint8 outputDecimals;
    /// The part of the input that goes to the solver.
    uint256 solverFee;
    bytes extraOptions;
}
