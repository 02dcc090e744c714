// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

interface ITreasuryRoles {
    function owner() external view returns (address);

    function isOperator(address key) external view returns (bool);
}
