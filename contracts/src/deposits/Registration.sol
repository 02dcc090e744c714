// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

/// What fixes a deposit account's address. It is stored in the account's code.
struct Registration {
    address treasury;
    /// A hash of the project and the app's salt.
    bytes32 salt;
    address recipient;
    uint256 targetChain;
    address targetToken;
}

/// The code of a deposit account: a minimal proxy followed by its registration.
library AccountCode {
    uint256 private constant PROXY_SIZE = 51;
    uint256 private constant REGISTRATION_SIZE = 160;

    /// An ERC-1167 proxy that stops at once on empty calldata. Forwarding would cost more than
    /// the 2,300 gas that Solidity's `transfer` gives, and such senders could not pay the account.
    function creationCode(address implementation, Registration calldata registration)
        internal
        pure
        returns (bytes memory)
    {
        return abi.encodePacked(
            hex"60d38060093d393df3", // deploy the 211 bytes that follow
            hex"36600557005b", // stop unless there is calldata
            hex"363d3d373d3d3d363d73",
            implementation,
            hex"5af43d82803e903d91603157fd5bf3",
            abi.encode(registration)
        );
    }

    function registrationOf(address account) internal view returns (Registration memory) {
        bytes memory encoded = new bytes(REGISTRATION_SIZE);
        assembly ("memory-safe") {
            extcodecopy(account, add(encoded, 32), PROXY_SIZE, REGISTRATION_SIZE)
        }
        return abi.decode(encoded, (Registration));
    }
}
