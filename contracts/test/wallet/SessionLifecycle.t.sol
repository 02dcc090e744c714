// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {PackedUserOperation} from "@openzeppelin/contracts/interfaces/IERC4337.sol";
import {Execution} from "@openzeppelin/contracts/interfaces/draft-IERC7579.sol";
import {BelayAccount} from "../../src/wallet/BelayAccount.sol";
import {OperationLens} from "../../src/wallet/OperationLens.sol";
import {SessionPolicy} from "../../src/wallet/SessionPolicy.sol";
import {SessionValidator} from "../../src/wallet/SessionValidator.sol";
import {SessionSetup} from "./SessionSetup.sol";

/// forge-config: default.fuzz.runs = 48
contract SessionLifecycleTest is SessionSetup {
    function testFuzz_enabledByFirstUseThenNamedByIdOrEntity(bool delegated) public {
        if (delegated) useDelegatedEoa();
        session.account = account;
        permitSwaps();
        rejected(laterOp(ID, batch(transfer(1))), abi.encodeWithSelector(SessionValidator.UnknownSession.selector, ID));
        assertTrue(send(keyOp(batch(transfer(1)))));
        assertTrue(send(laterOp(ID, batch(transfer(2)))));
        assertTrue(send(laterOp(bytes4(uint32(42)), batch(transfer(4)))));
        assertTrue(send(keyOp(batch(transfer(8)))));
        assertEq(usdc.balanceOf(BOB), 15);
        assertEq(usedUsdc(), 15);
        assertEq(validator.usageOf(account, ID).status.uses, 4);
        assertEq(validator.sessionIds(account).length, 1);
        assertEq(validator.sessionIdOf(account, 42), ID);
    }

    function test_grantIsBoundToOwnerTermsChainAndAccount() public {
        permitSwaps();
        bytes memory notSigned = abi.encodePacked(SessionValidator.GrantNotSignedByOwner.selector);
        bytes memory granted = grant(OWNER_KEY);
        PackedUserOperation memory op = keyOp(batch(transfer(1)));
        bytes memory keySignature = sign(SESSION_KEY, opDigest(op));

        op.signature = enabling(grant(SESSION_KEY), keySignature);
        rejected(op, notSigned);
        session.permissions[0].limit += 1;
        op.signature = enabling(granted, keySignature);
        rejected(op, notSigned);
        session.permissions[0].limit -= 1;
        vm.chainId(5);
        op.signature = enabling(granted, keySignature);
        rejected(op, notSigned);
        useDelegatedEoa();
        rejected(keyOp(batch(transfer(1))), abi.encodePacked(SessionValidator.InvalidSession.selector));
    }

    function test_placeholderFailsSoftlyAndMeasuresEnoughGas() public {
        permitSwaps();
        PackedUserOperation memory op = keyOp(batch(approve(address(router), 5), swap(5, 5)));
        op.signature = enabling(grant(OWNER_KEY), sign(STRANGER_KEY, opDigest(op)));
        refused(op, "AA24 signature error");
        OperationLens.Simulation memory run = lens.simulate(op);
        op.accountGasLimits = pack(run.verificationGasLimit, run.callGasLimit);
        assertTrue(send(byKey(paidBy(op, sponsored()))));
    }

    function test_keyMayBeAContract() public {
        permitSwaps();
        session.key = factory.createAccount(vm.addr(SESSION_KEY), 0);
        PackedUserOperation memory op = keyOp(batch(transfer(1)));
        refused(op, "AA24 signature error");
        op.signature = enabling(grant(OWNER_KEY), sign(SESSION_KEY, messageDigest(session.key, opDigest(op))));
        assertTrue(send(op));
    }

    function testFuzz_startAndExpiry(uint48 validAfter, uint48 validUntil) public {
        permitSwaps();
        (session.validAfter, session.validUntil) = (validAfter, validUntil);
        PackedUserOperation memory op = keyOp(batch(transfer(1)));
        if (validAfter <= block.timestamp && (validUntil == 0 || block.timestamp <= validUntil)) assertTrue(send(op));
        else refused(op, "AA22 expired or not due");
    }

    function test_useCountIncludesFailedOperations() public {
        permitSwaps();
        session.maxUses = 2;
        assertTrue(send(keyOp(batch(transfer(1)))));
        assertFalse(send(keyOp(batch(swap(1, 2)))));
        rejected(keyOp(batch(transfer(1))), abi.encodeWithSelector(SessionValidator.UsesExhausted.selector, 2));
    }

    function testFuzz_revocationIsPermanent(bool usedBefore) public {
        permitSwaps();
        if (usedBefore) assertTrue(send(keyOp(batch(transfer(1)))));
        asOwner(Execution(address(validator), 0, abi.encodeCall(validator.revoke, (ID))));
        asOwner(Execution(address(validator), 0, abi.encodeCall(validator.onUninstall, (""))));
        bytes memory reason = abi.encodeWithSelector(SessionValidator.RevokedSession.selector, ID);
        rejected(keyOp(batch(transfer(1))), reason);
        rejected(laterOp(ID, batch(transfer(1))), reason);
        assertEq(validator.sessionIds(account).length, 1);
    }

    function test_revocationStopsALaterOperationOfTheSameBundle() public {
        permitSwaps();
        validator.revoke(ID); // A stranger's revocation is about the stranger's own sessions.
        assertTrue(send(keyOp(batch(transfer(1)))));
        PackedUserOperation[] memory ops = new PackedUserOperation[](2);
        ops[0] = byOwner(ownerOp(batch(Execution(address(validator), 0, abi.encodeCall(validator.revoke, (ID))))));
        ops[1] = keyOp(batch(transfer(1)));
        ENTRY_POINT.handleOps(ops, payable(treasury));
        assertEq(usdc.balanceOf(BOB), 1);
    }

    function test_entityIdNamesOneSession() public {
        permitSwaps();
        assertTrue(send(keyOp(batch(transfer(1)))));
        session.sessionId = ID ^ bytes16(uint128(1));
        rejected(keyOp(batch(transfer(1))), abi.encodeWithSelector(SessionValidator.EntityIdTaken.selector, 42));
    }

    function testFuzz_refusesPermissionsThatItCannotHold(uint8 fault) public {
        permitSwaps();
        fault %= 5;
        if (fault == 0) permit("everything", address(0), 0);
        if (fault == 1) permit("erc20-token-transfer", address(usdc), 1);
        if (fault == 2) permit("contract-access", BOB, 1);
        if (fault == 3) permitFunction("functions-on-contract", address(0), router.ping.selector);
        if (fault == 4) permit("root", BOB, 0);
        rejected(keyOp(batch(transfer(1))), abi.encodeWithSelector(SessionPolicy.InvalidPermission.selector, 2));
    }

    function testFuzz_keyNeverSignsForTheAccount(bytes32 hash) public {
        permit("root", address(0), 0);
        assertTrue(send(keyOp(batch(transfer(1)))));
        bytes memory wrapped = sign(SESSION_KEY, messageDigest(account, hash));
        bytes[3] memory signatures = [sign(SESSION_KEY, hash), wrapped, abi.encodePacked(validator, hex"00", wrapped)];
        for (uint256 i; i < signatures.length; ++i) {
            assertEq(BelayAccount(payable(account)).isValidSignature(hash, signatures[i]), bytes4(0xffffffff));
        }
    }
}
