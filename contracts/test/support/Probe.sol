// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

/// @notice A callee that records how it was called, or fails in a chosen way.
contract Probe {
    address public lastCaller;
    uint256 public lastGas;
    uint256 public count;

    event Touched();

    /// @dev Costs far more than a transfer's stipend, as a smart wallet's may.
    receive() external payable {
        touch();
    }

    function touch() public payable {
        lastGas = gasleft();
        lastCaller = msg.sender;
        ++count;
        emit Touched();
    }

    function failWith(bytes memory reason) external pure {
        assembly {
            revert(add(reason, 0x20), mload(reason))
        }
    }

    function failWithZeros(uint256 size) external pure {
        assembly {
            revert(0x1000, size)
        }
    }

    function burnGas() external pure {
        while (true) {}
    }
}
