// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {PackedUserOperation} from "@openzeppelin/contracts/interfaces/IERC4337.sol";
import {
    Execution,
    IERC7579Validator,
    MODULE_TYPE_VALIDATOR
} from "@openzeppelin/contracts/interfaces/draft-IERC7579.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {MessageHashUtils} from "@openzeppelin/contracts/utils/cryptography/MessageHashUtils.sol";
import {SignatureChecker} from "@openzeppelin/contracts/utils/cryptography/SignatureChecker.sol";
import {ISessionAccount, ISessionMeter} from "./ISessionMeter.sol";
import {OperationTerms} from "./OperationTerms.sol";
import {Session, SessionHash} from "./Session.sol";
import {Budget, Policy, SessionPolicy} from "./SessionPolicy.sol";
import {SessionSpending} from "./SessionSpending.sol";

/// @notice Session keys for BelayAccount. Validation checks the key, the use count, the gas and each call's target;
/// the account then has each call metered as it runs. Every write is to the caller's own sessions.
contract SessionValidator is IERC7579Validator, ISessionMeter, EIP712 {
    using SessionPolicy for Policy;
    using SessionSpending for Policy;

    /// @dev `key` is zero until the session is enabled.
    struct Status {
        address key;
        uint48 validAfter;
        uint48 validUntil;
        uint32 maxUses;
        uint32 uses;
        bool revoked;
    }

    /// @dev `tokenBudgets[i]` belongs to `tokens[i]`.
    struct Usage {
        Status status;
        bool root;
        Budget gas;
        Budget native;
        address[] tokens;
        Budget[] tokenBudgets;
    }

    /// @dev The first byte of an operation's signature.
    bytes1 private constant USE = 0x00;
    bytes1 private constant ENABLE = 0x01;

    /// @notice The only paymaster that a key may use, as the only one whose charges can be read here.
    address public immutable paymaster;

    /// @notice A session's entity id is the first four bytes of its id.
    mapping(address account => mapping(uint32 entityId => bytes16)) public sessionIdOf;
    mapping(address account => bytes16[]) private _ids;
    mapping(address account => mapping(bytes16 id => Status)) private _statuses;
    mapping(address account => mapping(bytes16 id => Policy)) private _policies;

    event SessionEnabled(address indexed account, bytes16 indexed sessionId, address indexed key);
    event SessionRevoked(address indexed account, bytes16 indexed sessionId);

    error NotASessionCall();
    error MalformedSessionSignature();
    error InvalidSession();
    error GrantNotSignedByOwner();
    error EntityIdTaken(uint32 entityId);
    error UnknownSession(bytes16 sessionId);
    error RevokedSession(bytes16 sessionId);
    error UsesExhausted(uint32 maxUses);

    constructor(address paymaster_) EIP712("Belay Sessions", "1") {
        paymaster = paymaster_;
    }

    /// @dev Only a wrong key signature fails softly, so that a placeholder measures the gas; other faults are named.
    function validateUserOp(PackedUserOperation calldata op, bytes32 opHash) external returns (uint256) {
        if (bytes4(op.callData) != ISessionAccount.executeSession.selector) revert NotASessionCall();
        (bytes16 id, Execution[] memory calls) = abi.decode(op.callData[4:], (bytes16, Execution[]));
        bytes memory keySignature = _openSignature(op.signature);
        id = _live(id);

        Status storage status = _statuses[msg.sender][id];
        if (status.maxUses != 0 && status.uses >= status.maxUses) revert UsesExhausted(status.maxUses);
        ++status.uses;
        _policies[msg.sender][id].check(msg.sender, calls);
        _policies[msg.sender][id].chargeGas(op, paymaster);

        bool signed = _signedBy(status.key, MessageHashUtils.toEthSignedMessageHash(opHash), keySignature);
        return OperationTerms.validationData(signed, status.validAfter, status.validUntil);
    }

    /// @dev Looks at revocation again: an earlier operation of the bundle may have revoked since validation.
    function beforeCall(bytes16 session, address target) external view returns (Reading[] memory) {
        return _policies[msg.sender][_live(session)].read(target);
    }

    function afterCall(bytes16 session, Execution calldata call, Reading[] calldata before) external {
        Policy storage policy = _policies[msg.sender][_resolve(session)];
        policy.chargeCall(call, before);
        policy.chargeApproval(call, paymaster);
    }

    /// @notice Ends one of the caller's sessions for good, whether or not it was ever used.
    function revoke(bytes16 session) external {
        bytes16 id = _resolve(session);
        if (id == 0) revert UnknownSession(session);
        Status storage status = _statuses[msg.sender][id];
        if (status.revoked) return;
        if (status.key == address(0)) _ids[msg.sender].push(id);
        status.revoked = true;
        emit SessionRevoked(msg.sender, id);
    }

    /// @notice Every session that the account has enabled or revoked, oldest first.
    function sessionIds(address account) external view returns (bytes16[] memory) {
        return _ids[account];
    }

    function usageOf(address account, bytes16 sessionId) external view returns (Usage memory usage) {
        Policy storage policy = _policies[account][sessionId];
        usage.status = _statuses[account][sessionId];
        usage.root = policy.root;
        usage.gas = policy.gas;
        usage.native = policy.native;
        usage.tokens = policy.limitedTokens;
        usage.tokenBudgets = new Budget[](usage.tokens.length);
        for (uint256 i; i < usage.tokens.length; ++i) {
            usage.tokenBudgets[i] = policy.tokens[usage.tokens[i]];
        }
    }

    /// @notice Always refuses: a signed message can move funds where no limit is applied.
    function isValidSignatureWithSender(address, bytes32, bytes calldata) external pure returns (bytes4) {
        return 0xffffffff;
    }

    function isModuleType(uint256 moduleTypeId) external pure returns (bool) {
        return moduleTypeId == MODULE_TYPE_VALIDATOR;
    }

    /// @dev Nothing is set up or cleared: forgetting a session would let its grant be replayed.
    function onInstall(bytes calldata) external {}
    function onUninstall(bytes calldata) external {}

    /// @dev Returns the key's signature, first enabling the session if a grant comes with it.
    function _openSignature(bytes calldata signature) private returns (bytes memory) {
        if (signature.length == 0 || signature[0] > ENABLE) revert MalformedSessionSignature();
        if (signature[0] == USE) return signature[1:];
        (Session memory session, bytes memory grant, bytes memory keySignature) =
            abi.decode(signature[1:], (Session, bytes, bytes));
        _enable(session, grant);
        return keySignature;
    }

    /// @dev A grant that is already enabled changes nothing, so that two first operations do not collide.
    function _enable(Session memory session, bytes memory grant) private {
        bytes16 id = session.sessionId;
        if (session.account != msg.sender || session.key == address(0) || _isEntityId(id)) revert InvalidSession();
        if (!_recovers(ISessionAccount(msg.sender).owner(), _hashTypedDataV4(SessionHash.hash(session)), grant)) {
            revert GrantNotSignedByOwner();
        }
        Status storage status = _statuses[msg.sender][id];
        if (status.revoked) revert RevokedSession(id);
        if (status.key != address(0)) return;

        uint32 entityId = uint32(bytes4(id));
        if (sessionIdOf[msg.sender][entityId] != 0) revert EntityIdTaken(entityId);
        sessionIdOf[msg.sender][entityId] = id;
        _ids[msg.sender].push(id);
        _statuses[msg.sender][id] =
            Status(session.key, session.validAfter, session.validUntil, session.maxUses, 0, false);
        _policies[msg.sender][id].load(msg.sender, session.permissions);
        emit SessionEnabled(msg.sender, id, session.key);
    }

    function _live(bytes16 session) private view returns (bytes16 id) {
        id = _resolve(session);
        Status storage status = _statuses[msg.sender][id];
        if (status.revoked) revert RevokedSession(id);
        if (status.key == address(0)) revert UnknownSession(session);
    }

    function _resolve(bytes16 session) private view returns (bytes16) {
        return _isEntityId(session) ? sessionIdOf[msg.sender][uint32(bytes4(session))] : session;
    }

    /// @dev An entity id stands in for a session id when padded with twelve zero bytes.
    function _isEntityId(bytes16 session) private pure returns (bool) {
        return uint96(uint128(session)) == 0;
    }

    /// @dev ECDSA comes first, because a key that is a delegated EOA has code too.
    function _signedBy(address key, bytes32 digest, bytes memory signature) private view returns (bool) {
        if (_recovers(key, digest, signature)) return true;
        return key.code.length != 0 && SignatureChecker.isValidERC1271SignatureNow(key, digest, signature);
    }

    function _recovers(address signer, bytes32 digest, bytes memory signature) private pure returns (bool) {
        (address recovered, ECDSA.RecoverError failure,) = ECDSA.tryRecover(digest, signature);
        return failure == ECDSA.RecoverError.NoError && recovered == signer;
    }
}
