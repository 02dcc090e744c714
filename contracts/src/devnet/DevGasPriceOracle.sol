// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

/// @notice Stands in for the OP Stack's GasPriceOracle predeploy, with an L1 fee that is linear in the size, and an
/// operator fee that is zero until it is set. The chain charges neither. For local chains only.
contract DevGasPriceOracle {
    /// @dev The real oracle is given unsigned transactions too, and allows as much for the signature.
    uint256 private constant SIGNATURE_BYTES = 68;

    uint256 public l1FeePerByte;
    uint256 public operatorFeeScalar;
    uint256 public operatorFeeConstant;

    function setL1FeePerByte(uint256 weiPerByte) external {
        l1FeePerByte = weiPerByte;
    }

    function setOperatorFee(uint256 scalar, uint256 fixedFee) external {
        (operatorFeeScalar, operatorFeeConstant) = (scalar, fixedFee);
    }

    /// @dev The formula since the Jovian upgrade.
    function getOperatorFee(uint256 gasUsed) external view returns (uint256) {
        return gasUsed * operatorFeeScalar * 100 + operatorFeeConstant;
    }

    function getL1Fee(bytes calldata unsignedTransaction) external view returns (uint256) {
        return getL1FeeUpperBound(unsignedTransaction.length);
    }

    function getL1FeeUpperBound(uint256 unsignedSize) public view returns (uint256) {
        return (unsignedSize + SIGNATURE_BYTES) * l1FeePerByte;
    }
}
