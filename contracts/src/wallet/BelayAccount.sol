// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {AccountERC7579} from "@openzeppelin/contracts/account/extensions/draft-AccountERC7579.sol";
import {ERC4337Utils} from "@openzeppelin/contracts/account/utils/ERC4337Utils.sol";
import {CallType, ERC7579Utils, ExecType, Mode} from "@openzeppelin/contracts/account/utils/draft-ERC7579Utils.sol";
import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {IEntryPoint, PackedUserOperation} from "@openzeppelin/contracts/interfaces/IERC4337.sol";
import {
    Execution,
    MODULE_TYPE_EXECUTOR,
    MODULE_TYPE_VALIDATOR
} from "@openzeppelin/contracts/interfaces/draft-IERC7579.sol";
import {Clones} from "@openzeppelin/contracts/proxy/Clones.sol";
import {ERC1155Holder} from "@openzeppelin/contracts/token/ERC1155/utils/ERC1155Holder.sol";
import {ERC721Holder} from "@openzeppelin/contracts/token/ERC721/utils/ERC721Holder.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {MessageHashUtils} from "@openzeppelin/contracts/utils/cryptography/MessageHashUtils.sol";
import {ISessionAccount, ISessionMeter} from "./ISessionMeter.sol";

/// @dev An EOA keeps its storage when it changes delegate. Starting far from slot zero keeps what an earlier
/// delegate wrote from being read as installed modules.
abstract contract StorageOffset {
    uint256[0xbe1a77027579] private _unused;
}

/// @notice An ERC-7579 account for EntryPoint v0.7. As an EIP-7702 delegate its owner is the EOA itself; behind a
/// clone of BelayAccountFactory the owner is part of the clone's code. Neither needs initialisation.
contract BelayAccount is StorageOffset, AccountERC7579, ERC721Holder, ERC1155Holder, ISessionAccount {
    /// @dev An ERC-1167 proxy followed by the owner's address.
    uint256 private constant CLONE_SIZE = 45 + 20;
    bytes32 private constant DOMAIN_TYPEHASH =
        keccak256("EIP712Domain(string name,string version,address verifyingContract)");
    bytes32 private constant MESSAGE_TYPEHASH = keccak256("AccountMessage(bytes32 hash)");

    /// @notice The two modules that every account has, and cannot remove. Each acts only on the owner's signature.
    address public immutable intentExecutor;
    address public immutable sessionValidator;

    bool private transient _inSession;

    error CallFailed(uint256 index, bytes reason);
    error ExecutorInSession();

    constructor(address intentExecutor_, address sessionValidator_) {
        intentExecutor = intentExecutor_;
        sessionValidator = sessionValidator_;
    }

    /// @notice Runs a session key's calls, each of them metered against the session's allowances.
    function executeSession(bytes16 session, Execution[] calldata calls) external onlyEntryPoint {
        ISessionMeter meter = ISessionMeter(sessionValidator);
        _inSession = true;
        for (uint256 i; i < calls.length; ++i) {
            ISessionMeter.Reading[] memory before = meter.beforeCall(session, calls[i].target);
            _callAt(i, calls[i]);
            try meter.afterCall(session, calls[i], before) {}
            catch (bytes memory reason) {
                revert CallFailed(i, reason);
            }
        }
        _inSession = false;
    }

    function owner() public view returns (address) {
        if (address(this).code.length != CLONE_SIZE) return address(this);
        return address(bytes20(Clones.fetchCloneArgs(address(this))));
    }

    function entryPoint() public pure override returns (IEntryPoint) {
        return ERC4337Utils.ENTRYPOINT_V07;
    }

    function accountId() public pure override returns (string memory) {
        return "belay.account.1.0.0";
    }

    function isModuleInstalled(uint256 moduleTypeId, address module, bytes calldata context)
        public
        view
        override
        returns (bool)
    {
        if (moduleTypeId == MODULE_TYPE_EXECUTOR && module == intentExecutor) return true;
        if (moduleTypeId == MODULE_TYPE_VALIDATOR && module == sessionValidator) return true;
        return super.isModuleInstalled(moduleTypeId, module, context);
    }

    /// @notice A delegated EOA signs `hash` itself, as it did before. A clone's owner signs it wrapped with the
    /// account's address, so that the signature is void for the owner's other accounts.
    function isValidSignature(bytes32 hash, bytes calldata signature) public view override returns (bytes4) {
        bytes32 digest = owner() == address(this) ? hash : _wrap(hash);
        if (_rawSignatureValidation(digest, signature)) return IERC1271.isValidSignature.selector;
        return super.isValidSignature(hash, signature);
    }

    /// @dev A batch names the call that failed. An executor is shut out while a session runs: a key could otherwise
    /// reach one through a third contract and have it make calls that the session forbids.
    function _execute(Mode mode, bytes calldata data) internal override returns (bytes[] memory results) {
        if (_inSession) revert ExecutorInSession();
        (CallType callType, ExecType execType,,) = ERC7579Utils.decodeMode(mode);
        if (!(callType == ERC7579Utils.CALLTYPE_BATCH && execType == ERC7579Utils.EXECTYPE_DEFAULT)) {
            return super._execute(mode, data);
        }
        Execution[] calldata calls = ERC7579Utils.decodeBatch(data);
        results = new bytes[](calls.length);
        for (uint256 i; i < calls.length; ++i) {
            results[i] = _callAt(i, calls[i]);
        }
    }

    function _validateUserOp(PackedUserOperation calldata op, bytes32 opHash, bytes calldata signature)
        internal
        override
        returns (uint256)
    {
        // Only the owner's signature is EIP-191: validator modules get the operation hash as it is.
        if (isModuleInstalled(MODULE_TYPE_VALIDATOR, _extractUserOpValidator(op), signature[:0])) {
            return super._validateUserOp(op, opHash, signature);
        }
        return _rawSignatureValidation(MessageHashUtils.toEthSignedMessageHash(opHash), signature)
            ? ERC4337Utils.SIG_VALIDATION_SUCCESS
            : ERC4337Utils.SIG_VALIDATION_FAILED;
    }

    /// @dev Takes ERC-2098's 64-byte form too, which Permit2 accepts from an EOA that has no delegate.
    function _rawSignatureValidation(bytes32 digest, bytes calldata signature) internal view override returns (bool) {
        (address signer, ECDSA.RecoverError failure,) = signature.length == 64
            ? ECDSA.tryRecover(digest, bytes32(signature[:32]), bytes32(signature[32:]))
            : ECDSA.tryRecoverCalldata(digest, signature);
        return failure == ECDSA.RecoverError.NoError && signer == owner();
    }

    function _callAt(uint256 index, Execution calldata call) private returns (bytes memory) {
        address target = call.target == address(0) ? address(this) : call.target;
        (bool ok, bytes memory result) = target.call{value: call.value}(call.callData);
        if (!ok) revert CallFailed(index, result);
        return result;
    }

    /// @dev No chain id, as with an EOA: an intent signed for its origin is checked again on its destination.
    function _wrap(bytes32 hash) private view returns (bytes32) {
        bytes32 domain = keccak256(abi.encode(DOMAIN_TYPEHASH, keccak256("Belay Account"), keccak256("1"), this));
        return MessageHashUtils.toTypedDataHash(domain, keccak256(abi.encode(MESSAGE_TYPEHASH, hash)));
    }
}
