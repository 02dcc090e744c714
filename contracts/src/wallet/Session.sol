// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

/// @notice One permission. `kind` is its name in the Wallet API; fields that the kind does not use are zero or empty.
struct Permission {
    string kind;
    address target;
    uint256 limit;
    bytes4[] functions;
}

/// @notice What an account's owner signs. Zero in `validUntil` or `maxUses` means no bound.
struct Session {
    address account;
    bytes16 sessionId;
    address key;
    uint48 validAfter;
    uint48 validUntil;
    uint32 maxUses;
    Permission[] permissions;
}

library SessionHash {
    string private constant PERMISSION_TYPE = "Permission(string kind,address target,uint256 limit,bytes4[] functions)";
    bytes32 private constant PERMISSION_TYPEHASH = keccak256(bytes(PERMISSION_TYPE));
    bytes32 private constant SESSION_TYPEHASH = keccak256(
        abi.encodePacked(
            "Session(address account,bytes16 sessionId,address key,uint48 validAfter,uint48 validUntil,"
            "uint32 maxUses,Permission[] permissions)",
            PERMISSION_TYPE
        )
    );

    /// @notice The EIP-712 struct hash.
    function hash(Session memory session) internal pure returns (bytes32) {
        bytes32[] memory hashes = new bytes32[](session.permissions.length);
        for (uint256 i; i < hashes.length; ++i) {
            hashes[i] = _hash(session.permissions[i]);
        }
        return keccak256(
            abi.encode(
                SESSION_TYPEHASH,
                session.account,
                session.sessionId,
                session.key,
                session.validAfter,
                session.validUntil,
                session.maxUses,
                keccak256(abi.encodePacked(hashes))
            )
        );
    }

    function _hash(Permission memory permission) private pure returns (bytes32) {
        bytes32 kind = keccak256(bytes(permission.kind));
        bytes32 functions = keccak256(abi.encodePacked(permission.functions));
        return keccak256(abi.encode(PERMISSION_TYPEHASH, kind, permission.target, permission.limit, functions));
    }
}
