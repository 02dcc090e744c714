// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {ITreasuryRoles} from "./ITreasuryRoles.sol";

/// What a Treasury's owner has allowed its operator keys to do with deposit accounts on this chain.
/// Only the owner writes here: neither an operator key nor a call made through the Treasury can.
abstract contract DepositSettings {
    enum Kind {
        OutputToken,
        SpokePool,
        AcrossHandler,
        Oft,
        SwapRouter,
        Attester,
        RefundSigner
    }

    struct Entry {
        Kind kind;
        /// The target chain. Zero for an attester or a refund signer.
        uint256 chainId;
        address subject;
        /// For an OFT, keccak256(abi.encode(dstEid, outputToken, outputDecimals)). Otherwise zero.
        bytes32 detail;
    }

    /// A rate of this size is one base unit out for one base unit in.
    uint256 internal constant RATE_UNIT = 1e36;

    mapping(address treasury => mapping(bytes32 entryHash => bool)) private _allowed;
    mapping(address treasury => mapping(uint256 chainId => address)) public wrappedNative;
    /// Zero means that attesters are the operator keys. Above zero, they are the allowed ones.
    mapping(address treasury => uint8) public minAttestations;
    mapping(address treasury => mapping(bytes32 pairHash => uint256)) private _floors;
    mapping(address treasury => mapping(address input => uint256)) public floorCount;

    event AllowedSet(address indexed treasury, Entry entry, bool allowed);
    event WrappedNativeSet(address indexed treasury, uint256 chainId, address token);
    event MinAttestationsSet(address indexed treasury, uint8 count);
    event FloorSet(address indexed treasury, address input, uint256 targetChain, address output, uint256 rate);

    error NotTreasuryOwner(address caller);

    modifier onlyOwnerOf(address treasury) {
        if (msg.sender != ITreasuryRoles(treasury).owner()) revert NotTreasuryOwner(msg.sender);
        _;
    }

    function setAllowed(address treasury, Entry[] calldata entries, bool allowed) external onlyOwnerOf(treasury) {
        for (uint256 i; i < entries.length; ++i) {
            _allowed[treasury][keccak256(abi.encode(entries[i]))] = allowed;
            emit AllowedSet(treasury, entries[i], allowed);
        }
    }

    function setWrappedNative(address treasury, uint256 chainId, address token) external onlyOwnerOf(treasury) {
        wrappedNative[treasury][chainId] = token;
        emit WrappedNativeSet(treasury, chainId, token);
    }

    function setMinAttestations(address treasury, uint8 count) external onlyOwnerOf(treasury) {
        minAttestations[treasury] = count;
        emit MinAttestationsSet(treasury, count);
    }

    /// Sets the least output per input; zero removes it. While an input has any floor it goes only
    /// to outputs that have one, or an operator key would simply pick an output without.
    function setFloor(address treasury, address input, uint256 targetChain, address output, uint256 rate)
        external
        onlyOwnerOf(treasury)
    {
        bytes32 pair = keccak256(abi.encode(input, targetChain, output));
        if (_floors[treasury][pair] != 0) --floorCount[treasury][input];
        if (rate != 0) ++floorCount[treasury][input];
        _floors[treasury][pair] = rate;
        emit FloorSet(treasury, input, targetChain, output, rate);
    }

    function isAllowed(address treasury, Entry memory entry) public view returns (bool) {
        return _allowed[treasury][keccak256(abi.encode(entry))];
    }

    function floorOf(address treasury, address input, uint256 targetChain, address output)
        public
        view
        returns (uint256)
    {
        return _floors[treasury][keccak256(abi.encode(input, targetChain, output))];
    }

    /// An operator key never counts, so that one stolen key cannot both ask for a refund and approve it.
    function isRefundSigner(address treasury, address signer) external view returns (bool) {
        if (ITreasuryRoles(treasury).isOperator(signer)) return false;
        return signer == ITreasuryRoles(treasury).owner() || isAllowed(treasury, Entry(Kind.RefundSigner, 0, signer, 0));
    }
}
