// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Test} from "forge-std/Test.sol";
import {Escrow} from "../../src/core/Escrow.sol";
import {Treasury} from "../../src/core/Treasury.sol";
// Imported so that a suite which runs alone still has it compiled.
import {EscrowV2} from "../../src/v2/EscrowV2.sol";
import {Vendor} from "./Vendor.sol";

/// @notice A suite runs on version 1, and again on version 2 in a child that overrides `_version`.
/// @dev Contracts come from artifacts, because `new` has the compiler optimise them again inside every suite.
abstract contract Versioned is Test {
    /// @dev The version under test, through version 1's ABI. Only `settle` differs.
    Escrow internal escrow;
    Treasury internal treasury;

    function _version() internal pure virtual returns (uint256) {
        return 1;
    }

    function _escrowArtifact(uint256 version) internal pure returns (string memory) {
        return version == 1 ? "Escrow.sol:Escrow" : "EscrowV2.sol:EscrowV2";
    }

    /// @dev In either version the Treasury is the released one, which knows only the released escrow.
    function _deployCore(address owner) internal {
        escrow = _deployEscrow(1);
        treasury = Treasury(payable(deployCode("Treasury.sol:Treasury", abi.encode(owner, escrow))));
        if (_version() == 2) escrow = _deployEscrow(2);
    }

    function _deployEscrow(uint256 version) internal returns (Escrow) {
        return Escrow(deployCode(_escrowArtifact(version), abi.encode(Vendor.PERMIT2)));
    }

    function _signDigest(uint256 key, bytes32 digest) internal pure returns (bytes memory) {
        (uint8 v, bytes32 r, bytes32 s) = vm.sign(key, digest);
        return abi.encodePacked(r, s, v);
    }

    function _attestation(uint256 key, bytes32 fillId, uint256 chainId, address verifier)
        internal
        pure
        returns (bytes memory)
    {
        bytes32 domainType =
            keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)");
        bytes32 domain = keccak256(abi.encode(domainType, keccak256("Belay Escrow"), keccak256("1"), chainId, verifier));
        bytes32 message = keccak256(abi.encode(keccak256("Attestation(bytes32 fillId)"), fillId));
        return _signDigest(key, keccak256(abi.encodePacked(hex"1901", domain, message)));
    }
}
