// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

/// @notice Stands in for Arbitrum's NodeInterface, which states the L1 fee as L2 gas at an L2 base fee.
/// The chain does not charge this fee. For local chains only.
contract DevNodeInterface {
    /// @dev Allows for the transaction's other fields and its signature.
    uint256 private constant ENVELOPE_BYTES = 140;
    /// @dev Fixed, because `block.basefee` is zero in a call and falls to a few wei on an idle chain.
    uint256 private constant BASE_FEE = 0.01 gwei;
    uint256 private constant L1_GAS_PER_BYTE = 16;

    uint256 public l1FeePerByte;

    function setL1FeePerByte(uint256 weiPerByte) external {
        l1FeePerByte = weiPerByte;
    }

    function gasEstimateL1Component(address, bool, bytes calldata data)
        external
        payable
        returns (uint64 gasEstimateForL1, uint256 baseFee, uint256 l1BaseFeeEstimate)
    {
        uint256 fee = (data.length + ENVELOPE_BYTES) * l1FeePerByte;
        return (uint64(fee / BASE_FEE), BASE_FEE, l1FeePerByte / L1_GAS_PER_BYTE);
    }
}
