// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {EIP7702Utils} from "@openzeppelin/contracts/account/utils/EIP7702Utils.sol";
import {IERC7579Execution, IERC7579Module, MODULE_TYPE_EXECUTOR} from
    "@openzeppelin/contracts/interfaces/draft-IERC7579.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {SignatureChecker} from "@openzeppelin/contracts/utils/cryptography/SignatureChecker.sol";
import {Calls} from "./Calls.sol";
import {NoCode, UnauthorizedCaller} from "./Errors.sol";
import {Call, OP_AS_ACCOUNT, Op, Order} from "./Order.sol";
import {OrderHash} from "./OrderHash.sol";

interface IFillerSource {
    function filler() external view returns (address);
}

interface ISafeModules {
    function isModuleEnabled(address module) external view returns (bool);
    function execTransactionFromModuleReturnData(address to, uint256 value, bytes calldata data, uint8 operation)
        external
        returns (bool success, bytes memory returnData);
}

/// @notice Runs an order's calls as the payer's account, once, under that account's signature over the order.
/// An ERC-7579 account installs it as an executor; a Safe enables it as a module.
contract Executor is IERC7579Module {
    /// @dev ERC-7579 mode: a batch of calls that reverts on the first failure.
    bytes32 private constant BATCH_MODE = bytes32(bytes1(0x01));
    uint8 private constant SAFE_CALL = 0;

    address public immutable escrow = msg.sender;
    address private immutable permit2;

    /// @notice Keyed by the Permit2 digest for origin calls. Destination calls are keyed by the fill id, because
    /// each origin of an intent has its own digest over the same calls.
    mapping(bytes32 key => bool) public hasRun;

    error InvalidAccountSignature(address account);
    error AlreadyRun(bytes32 key);
    error AccountDidNotExecute(address account);

    constructor(address permit2_) {
        permit2 = permit2_;
    }

    function runOriginOps(Order calldata order, bytes calldata signature) external {
        if (msg.sender != escrow) revert UnauthorizedCaller(msg.sender);
        _spend(_requireSigned(order, block.chainid, signature));
        _run(order.payer, order.mandate.originOps, 0);
    }

    function runDestOps(Order calldata order, uint256 originChainId, bytes calldata signature) external {
        if (msg.sender != IFillerSource(escrow).filler()) revert UnauthorizedCaller(msg.sender);
        _requireSigned(order, originChainId, signature);
        _spend(OrderHash.fillId(order));
        _run(order.payer, order.mandate.destOps, order.mandate.minGas);
    }

    /// @dev The module keeps no settings per account, so there is nothing to set up or to clear.
    function onInstall(bytes calldata) external {}

    function onUninstall(bytes calldata) external {}

    function isModuleType(uint256 moduleTypeId) external pure returns (bool) {
        return moduleTypeId == MODULE_TYPE_EXECUTOR;
    }

    function _spend(bytes32 key) private {
        if (hasRun[key]) revert AlreadyRun(key);
        hasRun[key] = true;
    }

    function _requireSigned(Order calldata order, uint256 chainId, bytes calldata signature)
        private
        view
        returns (bytes32 digest)
    {
        address account = order.payer;
        digest = OrderHash.permit2Digest(order, permit2, chainId, escrow);
        if (_signedByOwnKey(account, digest, signature)) return digest;
        if (!SignatureChecker.isValidERC1271SignatureNow(account, digest, signature)) {
            revert InvalidAccountSignature(account);
        }
    }

    /// @dev Takes the 64-byte form (ERC-2098) too, as Permit2 does.
    function _signedByOwnKey(address account, bytes32 digest, bytes calldata signature) private view returns (bool) {
        if (account.code.length != 0 && EIP7702Utils.fetchDelegate(account) == address(0)) return false;
        (uint8 v, bytes32 r, bytes32 s) = ECDSA.parseCalldata(signature);
        (address signer, ECDSA.RecoverError failure,) = ECDSA.tryRecover(digest, v, r, s);
        return failure == ECDSA.RecoverError.NoError && signer == account;
    }

    function _run(address account, Op calldata op, uint128 minGas) private {
        Calls.requireType(op, OP_AS_ACCOUNT);
        if (account.code.length == 0) revert NoCode(account);
        if (_isEnabledOnSafe(account)) _runOnSafe(account, op.ops, minGas);
        else _runOnErc7579(account, op.ops, minGas);
    }

    function _isEnabledOnSafe(address account) private view returns (bool) {
        // Capped, since a fallback that writes state burns all the gas of a static call.
        (bool ok, bytes memory answer) =
            account.staticcall{gas: 50_000}(abi.encodeCall(ISafeModules.isModuleEnabled, (address(this))));
        return ok && answer.length == 32 && uint256(bytes32(answer)) == 1;
    }

    function _runOnSafe(address account, Call[] calldata calls, uint128 minGas) private {
        Calls.requireGas(minGas);
        for (uint256 i; i < calls.length; ++i) {
            Call calldata call = calls[i];
            (bool ok, bytes memory reason) =
                ISafeModules(account).execTransactionFromModuleReturnData(call.to, call.value, call.data, SAFE_CALL);
            if (!ok) LowLevelCall.bubbleRevert(reason);
        }
    }

    function _runOnErc7579(address account, Call[] calldata calls, uint128 minGas) private {
        bytes memory data = abi.encodeCall(IERC7579Execution.executeFromExecutor, (BATCH_MODE, abi.encode(calls)));
        Calls.requireGas(minGas);
        if (!LowLevelCall.callNoReturn(account, data)) LowLevelCall.bubbleRevert();
        // An account without the function may accept the call in an empty fallback. A real one returns a `bytes[]`.
        if (LowLevelCall.returnDataSize() < 64) revert AccountDidNotExecute(account);
    }
}
