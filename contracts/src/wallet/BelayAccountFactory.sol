// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Clones} from "@openzeppelin/contracts/proxy/Clones.sol";

/// @notice Deploys BelayAccount clones. The address fixes the owner, so it does not matter who deploys one.
contract BelayAccountFactory {
    address public immutable implementation;

    event AccountCreated(address indexed account, address indexed owner, bytes32 salt);

    error ZeroOwner();

    constructor(address implementation_) {
        implementation = implementation_;
    }

    /// @notice Returns the account, deploying it unless it is there already.
    function createAccount(address owner, bytes32 salt) external returns (address account) {
        account = accountAddress(owner, salt);
        if (account.code.length != 0) return account;
        Clones.cloneDeterministicWithImmutableArgs(implementation, abi.encodePacked(owner), salt);
        emit AccountCreated(account, owner, salt);
    }

    function accountAddress(address owner, bytes32 salt) public view returns (address) {
        if (owner == address(0)) revert ZeroOwner();
        return Clones.predictDeterministicAddressWithImmutableArgs(implementation, abi.encodePacked(owner), salt);
    }
}
