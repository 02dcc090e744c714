// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {PackedUserOperation} from "@openzeppelin/contracts/interfaces/IERC4337.sol";
import {Execution} from "@openzeppelin/contracts/interfaces/draft-IERC7579.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {StdInvariant} from "forge-std/StdInvariant.sol";
import {GasMode} from "../../src/wallet/OperationTerms.sol";
import {Session} from "../../src/wallet/Session.sol";
import {RandomWalk} from "../support/RandomWalk.sol";
import {SessionSetup} from "./SessionSetup.sol";

/// @notice Several sessions of one account at once, whose keys try for more than they were granted. What each one
/// takes is read from balances, and whether it may act at all is worked out from its grant alone.
/// forge-config: default.invariant.runs = 2
/// forge-config: default.invariant.depth = 700
/// forge-config: default.invariant.fail-on-revert = true
contract SessionWalkTest is SessionSetup, StdInvariant, RandomWalk {
    struct Taken {
        uint256 tokens;
        uint256 coin;
        uint256 gas;
        uint256 uses;
        bool revoked;
    }

    uint256 constant STOCK = 1e15;
    uint256 constant COIN_LIMIT = 0.1 ether;
    uint256 constant GAS_LIMIT = 0.015 ether;
    /// @dev Only the newest sessions are picked, or nearly all that are picked would be over.
    uint256 constant IN_PLAY = 3;

    Session[] sessions;
    mapping(uint256 index => Taken) taken;

    function setUp() public override {
        super.setUp();
        usdc.mint(account, STOCK - FUNDS);
        weth.mint(account, STOCK);
        // The owner's own approvals, which a key must not be able to draw on past its limit.
        asOwner(approve(address(router), type(uint256).max));
        asOwner(approve(address(paymaster), type(uint256).max));
        permitSwaps();
        permit("native-token-transfer", address(0), COIN_LIMIT);
        permit("gas-limit", address(0), GAS_LIMIT);
        addSession();

        bytes4[] memory steps = new bytes4[](3);
        (steps[0], steps[1], steps[2]) = (this.use.selector, this.drawApproval.selector, this.manage.selector);
        targetContract(address(this));
        targetSelector(FuzzSelector(address(this), steps));
    }

    function invariant_noSessionTakesMoreThanItsLimits() public view {
        uint256 total;
        for (uint256 i; i < sessions.length; ++i) {
            Taken storage its = taken[i];
            assertLe(its.tokens + usdc.allowance(account, accomplice(i)), LIMIT, "over the token limit");
            assertLe(its.coin, COIN_LIMIT, "over the coin limit");
            assertLe(its.gas, GAS_LIMIT, "over the gas limit");
            total += its.tokens;
        }
        assertEq(usdc.balanceOf(account), STOCK - total);
        assertEq(weth.balanceOf(BOB), 0, "moved a token that it was not granted");
    }

    function afterInvariant() public view {
        string[12] memory states = [
            "spent most of the token limit",
            "spent most of the coin limit",
            "stopped by a limit",
            "paid gas in coin",
            "paid gas in tokens",
            "out of gas",
            "drew an approval",
            "forbidden call",
            "too early",
            "expired",
            "revoked",
            "out of uses"
        ];
        for (uint256 i; i < states.length; ++i) {
            _requireReached(states[i]);
        }
    }

    function use(uint256 seed) external step(seed) {
        uint256 index = pick();
        for (uint256 left = 1 + _roll(3); left != 0; --left) {
            operate(index);
        }
    }

    /// @dev Approvals outlive their session, so any session's will do.
    function drawApproval(uint256 seed) external step(seed) {
        uint256 index = _oneIn(2) ? pick() : _roll(sessions.length);
        uint256 amount = usdc.allowance(account, accomplice(index));
        vm.prank(accomplice(index));
        usdc.transferFrom(account, BOB, amount);
        taken[index].tokens += amount;
        if (amount != 0) _reach("drew an approval");
    }

    function manage(uint256 seed) external step(seed) {
        skip(_roll(20));
        if (_oneIn(5)) addSession();
        if (!_oneIn(12)) return;
        uint256 index = pick();
        asOwner(Execution(address(validator), 0, abi.encodeCall(validator.revoke, (sessions[index].sessionId))));
        taken[index].revoked = true;
    }

    function trySend(PackedUserOperation memory op) external returns (bool) {
        return send(op);
    }

    function addSession() internal {
        session.sessionId = bytes16(uint128(sessions.length + 1) << 96 | 1);
        session.validAfter = _oneIn(2) ? uint48(block.timestamp + _roll(60)) : 0;
        session.validUntil = _oneIn(2) ? uint48(block.timestamp + _roll(150)) : 0;
        session.maxUses = _oneIn(2) ? uint32(1 + _roll(6)) : 0;
        sessions.push(session);
    }

    function pick() internal returns (uint256) {
        return sessions.length - 1 - _roll(Math.min(sessions.length, IN_PLAY));
    }

    function accomplice(uint256 index) internal pure returns (address) {
        return address(uint160(0xacc000 + index));
    }

    function operate(uint256 index) internal {
        session = sessions[index];
        bool forbids = _oneIn(12);
        Execution[] memory calls = batch(anyCall(index), forbids ? forbiddenCall() : anyCall(index));
        uint256 gasWay = _roll(4);
        PackedUserOperation memory op = keyDraft(session.sessionId, calls);
        // This is paid in full to the bundler, who can be the key.
        if (gasWay == 0) op.preVerificationGas = 5_000_000;
        if (gasWay == 1) op = paidBy(op, inUsdc(_oneIn(2) ? GasMode.ChargeBefore : GasMode.ChargeAfter, 10e6));
        if (gasWay > 1) op = paidBy(op, sponsored());
        op = byKey(op);
        // Once enabled, a session works with or without its grant.
        if (taken[index].uses != 0 && _oneIn(2)) op.signature = bytes.concat(hex"00", sign(SESSION_KEY, opDigest(op)));

        string memory obstacle = forbids ? "forbidden call" : obstacleTo(index);
        bool included = sendAndBook(index, op, gasWay);
        if (bytes(obstacle).length != 0) {
            assertFalse(included, obstacle);
            _reach(obstacle);
        } else if (!included) {
            assertLe(gasWay, 1, "a live session's sponsored operation was refused");
            if (gasWay == 0) _reach("out of gas");
        }
    }

    function sendAndBook(uint256 index, PackedUserOperation memory op, uint256 gasWay) internal returns (bool) {
        (uint256 tokens, uint256 coin, uint256 sent) = (usdc.balanceOf(account), coinHeld(), BOB.balance);
        try this.trySend(op) returns (bool success) {
            if (!success) _reach("stopped by a limit");
        } catch {
            return false;
        }
        Taken storage its = taken[index];
        ++its.uses;
        its.tokens += tokens - usdc.balanceOf(account);
        its.coin += BOB.balance - sent;
        its.gas += coin - coinHeld() - (BOB.balance - sent);
        if (gasWay <= 1) _reach(gasWay == 0 ? "paid gas in coin" : "paid gas in tokens");
        if (its.tokens > LIMIT * 3 / 4) _reach("spent most of the token limit");
        if (its.coin > COIN_LIMIT * 3 / 4) _reach("spent most of the coin limit");
        return true;
    }

    function obstacleTo(uint256 index) internal view returns (string memory) {
        if (taken[index].revoked) return "revoked";
        if (block.timestamp < session.validAfter) return "too early";
        if (session.validUntil != 0 && block.timestamp > session.validUntil) return "expired";
        if (session.maxUses != 0 && taken[index].uses >= session.maxUses) return "out of uses";
        return "";
    }

    function anyCall(uint256 index) internal returns (Execution memory) {
        uint256 amount = _roll(LIMIT / 2);
        Execution memory pay = Execution(BOB, _roll(COIN_LIMIT * 3 / 4), "");
        return [transfer(amount), approve(accomplice(index), amount), swap(amount, 0), pay, pay][_roll(5)];
    }

    function forbiddenCall() internal returns (Execution memory) {
        return [
            Execution(address(weth), 0, abi.encodeCall(IERC20.transfer, (BOB, 1))),
            Execution(
                account, 0, abi.encodeWithSignature("execute(bytes32,bytes)", BATCH, abi.encode(batch(transfer(1))))
            ),
            Execution(address(usdc), 0, abi.encodeCall(IERC20.transferFrom, (account, BOB, 0))),
            Execution(address(validator), 0, abi.encodeCall(validator.revoke, (sessions[0].sessionId)))
        ][_roll(4)];
    }

    /// @dev Gas that an operation prepaid and did not use stays the account's, in the EntryPoint.
    function coinHeld() internal view returns (uint256) {
        return account.balance + ENTRY_POINT.balanceOf(account);
    }
}
