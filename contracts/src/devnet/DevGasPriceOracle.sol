// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

/// @notice Stands in for the OP Stack's GasPriceOracle predeploy, with an L1 fee that is linear in the size.
/// The chain does not charge this fee. For local chains only.
contract DevGasPriceOracle {
    /// @dev The real oracle is given unsigned transactions too, and allows as much for the signature.
    uint256 private constant SIGNATURE_BYTES = 68;

    uint256 public l1FeePerByte;

    function setL1FeePerByte(uint256 weiPerByte) external {
        l1FeePerByte = weiPerByte;
    }

    function getL1Fee(bytes calldata unsignedTransaction) external view returns (uint256) {
        return getL1FeeUpperBound(unsignedTransaction.length);
    }

    function getL1FeeUpperBound(uint256 unsignedSize) public view returns (uint256) {
        return (unsignedSize + SIGNATURE_BYTES) * l1FeePerByte;
    }
}
