// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {ERC4337Utils} from "@openzeppelin/contracts/account/utils/ERC4337Utils.sol";
import {PackedUserOperation} from "@openzeppelin/contracts/interfaces/IERC4337.sol";

enum GasMode {
    Sponsored,
    ChargeAfter,
    ChargeBefore
}

/// @notice What an operator signed for one operation. `rate` is in the token's base units per 1e18 wei.
struct GasTerms {
    GasMode mode;
    uint48 validAfter;
    uint48 validUntil;
    address token;
    uint256 rate;
    uint256 maxAmount;
}

/// @notice Reads an operation's cost and paymaster data, in one way for the paymaster, the validator and the lens.
library OperationTerms {
    using ERC4337Utils for PackedUserOperation;

    uint256 internal constant SIGNATURE_SIZE = 65;
    uint256 private constant DATA_OFFSET = 52;
    uint256 private constant SPONSORED_SIZE = 13;
    uint256 private constant TOKEN_SIZE = SPONSORED_SIZE + 84;
    uint256 private constant PERMIT_SIZE = 129;

    error MalformedPaymasterData();

    /// @return terms The fields of BelayPaymaster's data.
    /// @return permit Empty, or the value, deadline, r, s and v of an EIP-2612 permit.
    function gasTerms(PackedUserOperation calldata op)
        internal
        pure
        returns (GasTerms memory terms, bytes calldata permit)
    {
        bytes calldata data = op.paymasterAndData;
        if (data.length < DATA_OFFSET + SPONSORED_SIZE + SIGNATURE_SIZE) revert MalformedPaymasterData();
        data = data[DATA_OFFSET:data.length - SIGNATURE_SIZE];
        if (uint8(data[0]) > uint8(type(GasMode).max)) revert MalformedPaymasterData();
        terms.mode = GasMode(uint8(data[0]));
        terms.validAfter = uint48(bytes6(data[1:7]));
        terms.validUntil = uint48(bytes6(data[7:13]));

        uint256 size = terms.mode == GasMode.Sponsored ? SPONSORED_SIZE : TOKEN_SIZE;
        bool hasPermit = terms.mode == GasMode.ChargeBefore && data.length == size + PERMIT_SIZE;
        if (data.length != size && !hasPermit) revert MalformedPaymasterData();
        permit = data[size:];
        if (terms.mode != GasMode.Sponsored) {
            terms.token = address(bytes20(data[13:33]));
            terms.rate = uint256(bytes32(data[33:65]));
            terms.maxAmount = uint256(bytes32(data[65:97]));
        }
    }

    /// @notice The most that the operation can cost, in wei: the EntryPoint's prefund.
    function maxCost(PackedUserOperation calldata op) internal pure returns (uint256) {
        uint256 gas = op.verificationGasLimit() + op.callGasLimit() + op.preVerificationGas;
        gas += op.paymasterVerificationGasLimit() + op.paymasterPostOpGasLimit();
        return gas * op.maxFeePerGas();
    }

    /// @dev OpenZeppelin's packer clears each time's top bit, a flag of later EntryPoints, which would turn a start
    /// in the far future into one in the past.
    function validationData(bool signed, uint48 validAfter, uint48 validUntil) internal pure returns (uint256) {
        return (signed ? 0 : 1) | (uint256(validUntil) << 160) | (uint256(validAfter) << 208);
    }
}
