// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";

/// @notice The m-of-n rule by which an escrow learns that its mandate was filled.
library Attestations {
    uint256 internal constant MAX_ATTESTERS = 32;
    bytes32 private constant ATTESTATION_TYPE = keccak256("Attestation(bytes32 fillId)");

    error InvalidThreshold(uint8 threshold, uint256 attesters);
    error TooManyAttesters(uint256 count, uint256 limit);
    error InvalidAttester(uint256 index, address attester);
    error NotEnoughAttestations(uint256 valid, uint8 threshold);

    function structHash(bytes32 fillId) internal pure returns (bytes32) {
        return keccak256(abi.encode(ATTESTATION_TYPE, fillId));
    }

    /// @dev Refuses a rule that needs no signature, or that could never be met.
    function requireSoundRule(address[] memory attesters, uint8 threshold) internal pure {
        uint256 count = attesters.length;
        if (count > MAX_ATTESTERS) revert TooManyAttesters(count, MAX_ATTESTERS);
        if (threshold == 0 || threshold > count) revert InvalidThreshold(threshold, count);
        for (uint256 i; i < count; ++i) {
            address attester = attesters[i];
            if (attester == address(0)) revert InvalidAttester(i, attester);
            for (uint256 j; j < i; ++j) {
                if (attesters[j] == attester) revert InvalidAttester(i, attester);
            }
        }
    }

    /// @dev Signatures come in any order. A malformed one recovers to zero, which a sound rule never lists, so like
    /// a stranger's or a repeated one it does not count.
    function requireQuorum(bytes32 digest, bytes[] calldata signatures, address[] calldata attesters, uint8 threshold)
        internal
        pure
    {
        uint256 seen;
        uint256 valid;
        for (uint256 i; i < signatures.length; ++i) {
            uint256 bit = _bitOf(_signer(digest, signatures[i]), attesters);
            if (bit & ~seen == 0) continue;
            seen |= bit;
            if (++valid == threshold) return;
        }
        revert NotEnoughAttestations(valid, threshold);
    }

    function _signer(bytes32 digest, bytes calldata signature) private pure returns (address signer) {
        (signer,,) = ECDSA.tryRecoverCalldata(digest, signature);
    }

    function _bitOf(address signer, address[] calldata attesters) private pure returns (uint256) {
        for (uint256 i; i < attesters.length; ++i) {
            if (attesters[i] == signer) return 1 << i;
        }
        return 0;
    }
}
