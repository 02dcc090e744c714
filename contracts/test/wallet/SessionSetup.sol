// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {PackedUserOperation} from "@openzeppelin/contracts/interfaces/IERC4337.sol";
import {Execution} from "@openzeppelin/contracts/interfaces/draft-IERC7579.sol";
import {BelayAccount} from "../../src/wallet/BelayAccount.sol";
import {Permission, Session, SessionHash} from "../../src/wallet/Session.sol";
import {SessionPolicy} from "../../src/wallet/SessionPolicy.sol";
import {SessionSpending} from "../../src/wallet/SessionSpending.sol";
import {WalletSetup} from "./WalletSetup.sol";

/// @dev A session with no permissions yet. Each test adds those that it is about.
abstract contract SessionSetup is WalletSetup {
    uint256 constant SESSION_KEY = 0x5e55;
    bytes16 constant ID = 0x0000002a0102030405060708090a0b0c;
    uint256 constant LIMIT = 100e6;

    Session session;

    function setUp() public virtual override {
        super.setUp();
        session.account = account;
        session.sessionId = ID;
        session.key = vm.addr(SESSION_KEY);
    }

    function permit(string memory kind, address target, uint256 limit) internal {
        session.permissions.push(Permission(kind, target, limit, new bytes4[](0)));
    }

    function permitFunction(string memory kind, address target, bytes4 selector) internal {
        permit(kind, target, 0);
        session.permissions[session.permissions.length - 1].functions.push(selector);
    }

    function permitSwaps() internal {
        permit("erc20-token-transfer", address(usdc), LIMIT);
        permit("contract-access", address(router), 0);
    }

    function grant(uint256 key) internal view returns (bytes memory) {
        return sign(key, typedDigest("Belay Sessions", address(validator), SessionHash.hash(session)));
    }

    function keyDraft(bytes memory callData) internal view returns (PackedUserOperation memory) {
        return draft(uint192(uint160(address(validator))) << 32, callData);
    }

    function keyDraft(bytes16 id, Execution[] memory calls) internal view returns (PackedUserOperation memory) {
        return keyDraft(abi.encodeCall(BelayAccount.executeSession, (id, calls)));
    }

    function enabling(bytes memory ownerSignature, bytes memory keySignature) internal view returns (bytes memory) {
        return bytes.concat(hex"01", abi.encode(session, ownerSignature, keySignature));
    }

    function byKey(PackedUserOperation memory op) internal view returns (PackedUserOperation memory) {
        op.signature = enabling(grant(OWNER_KEY), sign(SESSION_KEY, opDigest(op)));
        return op;
    }

    /// @dev A sponsored operation that carries the grant.
    function keyOp(Execution[] memory calls) internal view returns (PackedUserOperation memory) {
        return byKey(paidBy(keyDraft(ID, calls), sponsored()));
    }

    /// @dev A sponsored operation that only names the session.
    function laterOp(bytes16 id, Execution[] memory calls) internal view returns (PackedUserOperation memory op) {
        op = paidBy(keyDraft(id, calls), sponsored());
        op.signature = bytes.concat(hex"00", sign(SESSION_KEY, opDigest(op)));
    }

    function rejected(PackedUserOperation memory op, bytes memory reason) internal {
        refused(op, "AA23 reverted", reason);
    }

    function forbidden(Execution memory call) internal {
        bytes4 selector = bytes4(call.callData);
        rejected(
            keyOp(batch(call)),
            abi.encodeWithSelector(SessionPolicy.CallNotPermitted.selector, 0, call.target, selector)
        );
    }

    function exceeded(address token, uint256 amount, uint256 remaining) internal pure returns (bytes memory) {
        return abi.encodeWithSelector(SessionSpending.AllowanceExceeded.selector, token, amount, remaining);
    }

    function usedUsdc() internal view returns (uint256) {
        return validator.usageOf(account, ID).tokenBudgets[0].used;
    }

    function asOwner(Execution memory call) internal {
        assertTrue(send(byOwner(ownerOp(batch(call)))));
    }
}
