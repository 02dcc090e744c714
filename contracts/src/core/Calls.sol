// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {InsufficientGas, UnsupportedOpType} from "./Errors.sol";
import {Op} from "./Order.sol";

/// @notice Calls to code that is not trusted. Return data is copied only on request and up to a limit, so a callee
/// cannot spend its caller's gas on memory.
library Calls {
    /// @dev Covers the CALL opcode itself and the few instructions between a gas check and it.
    uint256 private constant CALL_OVERHEAD = 3_000;

    error NativeTransferFailed(address to, uint256 amount);

    function attempt(address to, uint256 value, bytes calldata data) internal returns (bool ok) {
        assembly ("memory-safe") {
            let free := mload(0x40)
            calldatacopy(free, data.offset, data.length)
            ok := call(gas(), to, value, free, data.length, 0, 0)
        }
    }

    function attemptWithGas(address to, uint256 gasLimit, bytes memory data) internal returns (bool ok) {
        assembly ("memory-safe") {
            ok := call(gasLimit, to, 0, add(data, 0x20), mload(data), 0, 0)
        }
    }

    /// @dev Forwards all gas, since smart wallets need more than a stipend to receive.
    function sendNative(address to, uint256 amount) internal {
        if (!LowLevelCall.callNoReturn(to, amount, "")) revert NativeTransferFailed(to, amount);
    }

    /// @dev The first `limit` bytes that the last call returned.
    function returnData(uint256 limit) internal pure returns (bytes memory data) {
        uint256 size = LowLevelCall.returnDataSize();
        data = new bytes(size < limit ? size : limit);
        assembly ("memory-safe") {
            returndatacopy(add(data, 0x20), 0, mload(data))
        }
    }

    /// @dev Reverts unless the next call can be given `amount` gas. A call gets at most 63/64 of what is left.
    function requireGas(uint256 amount) internal view {
        uint256 needed = amount + amount / 63 + CALL_OVERHEAD;
        if (gasleft() < needed) revert InsufficientGas(needed, gasleft());
    }

    function requireType(Op calldata op, uint8 expected) internal pure {
        uint8 given = uint8(op.vt[0]);
        if (given != expected) revert UnsupportedOpType(given, expected);
    }
}
