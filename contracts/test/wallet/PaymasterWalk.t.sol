// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {PackedUserOperation} from "@openzeppelin/contracts/interfaces/IERC4337.sol";
import {Execution} from "@openzeppelin/contracts/interfaces/draft-IERC7579.sol";
import {StdInvariant} from "forge-std/StdInvariant.sol";
import {GasMode} from "../../src/wallet/OperationTerms.sol";
import {RandomWalk} from "../support/RandomWalk.sol";
import {WalletSetup} from "./WalletSetup.sol";

/// @notice Two accounts use the paymaster in every mode, while keys rotate and strangers try for its deposit.
/// forge-config: default.invariant.runs = 2
/// forge-config: default.invariant.depth = 600
/// forge-config: default.invariant.fail-on-revert = true
contract PaymasterWalkTest is WalletSetup, StdInvariant, RandomWalk {
    struct Terms {
        GasMode mode;
        uint256 maxAmount;
        uint256 key;
        uint48 validUntil;
    }

    uint256 constant SPARE_KEY = 0x59a7e;

    address[2] accounts;
    mapping(address => uint256) expectedBalance;
    uint256 operatorKey = OPERATOR_KEY;
    uint256 expectedDeposit = 10 ether;
    uint256 collected;
    bytes lastIncluded;

    function setUp() public override {
        super.setUp();
        for (uint256 i; i < accounts.length; ++i) {
            account = accounts[i] = factory.createAccount(vm.addr(OWNER_KEY), bytes32(i + 1));
            vm.prank(account);
            usdc.approve(address(paymaster), type(uint256).max);
        }
        bytes4[] memory steps = new bytes4[](3);
        (steps[0], steps[1], steps[2]) = (this.operate.selector, this.manage.selector, this.intrude.selector);
        targetContract(address(this));
        targetSelector(FuzzSelector(address(this), steps));
    }

    function invariant_everyWeiAndTokenIsAccountedFor() public view {
        assertEq(ENTRY_POINT.balanceOf(address(paymaster)), expectedDeposit, "the deposit");
        assertEq(usdc.balanceOf(address(paymaster)), 0, "the paymaster kept tokens");
        assertEq(usdc.balanceOf(address(treasury)), collected, "the treasury's tokens");
        for (uint256 i; i < accounts.length; ++i) {
            assertEq(usdc.balanceOf(accounts[i]), expectedBalance[accounts[i]], "an account's tokens");
        }
    }

    function afterInvariant() public view {
        string[10] memory states = [
            "sponsored",
            "charged after",
            "charged before",
            "charged the maximum",
            "charged for a failed batch",
            "undone for not paying",
            "not an operator",
            "expired",
            "replayed",
            "withdrew"
        ];
        for (uint256 i; i < states.length; ++i) {
            _requireReached(states[i]);
        }
    }

    function operate(uint256 seed) external step(seed) {
        for (uint256 i; i < 2; ++i) {
            account = accounts[_roll(accounts.length)];
            uint256 topUp = _roll(40e6);
            usdc.mint(account, topUp);
            expectedBalance[account] += topUp;

            Terms memory terms = Terms(GasMode(_roll(3)), _roll(_oneIn(3) ? 0.5e6 : 10e6), operatorKey, 0);
            if (_oneIn(8)) terms.key = _oneIn(2) ? STRANGER_KEY : otherKey();
            if (_oneIn(4)) terms.validUntil = uint48(block.timestamp - _roll(2));
            // A small payment, all that it has, or more than that.
            uint256 held = expectedBalance[account];
            uint256 amount = _oneIn(2) ? held / 10 : held + _roll(2);
            sendAndBook(signedOp(batch(transfer(amount)), terms), terms, amount);
        }
    }

    function manage(uint256 seed) external step(seed) {
        skip(_roll(100));
        uint256 amount = _roll(0.01 ether);
        if (_oneIn(2)) {
            paymaster.deposit{value: amount}();
            expectedDeposit += amount;
        } else {
            vm.prank(address(treasury));
            paymaster.withdraw(payable(BOB), amount);
            expectedDeposit -= amount;
            _reach("withdrew");
        }
        if (!_oneIn(8)) return;
        treasury.setOperator(vm.addr(operatorKey), false);
        operatorKey = otherKey();
        treasury.setOperator(vm.addr(operatorKey), true);
    }

    /// @dev None of this is booked, so the invariant fails if any of it moves funds.
    function intrude(uint256 seed) external step(seed) {
        bytes memory bill = abi.encode(0, accounts[0], 0, GasMode.ChargeAfter, 0, 0, usdc, RATE, 1);
        bytes[2] memory calls = [
            abi.encodeCall(paymaster.withdraw, (payable(BOB), 1)),
            abi.encodeWithSignature("postOp(uint8,bytes,uint256,uint256)", 0, bill, 1 ether, 1)
        ];
        for (uint256 i; i < calls.length; ++i) {
            vm.prank(_oneIn(2) ? accounts[1] : vm.addr(operatorKey));
            (bool ok,) = address(paymaster).call(calls[i]);
            assertFalse(ok, "a stranger's call passed");
        }
        if (lastIncluded.length == 0) return;
        // The old sponsorship on the account's next operation, which its owner signs afresh.
        PackedUserOperation memory op = abi.decode(lastIncluded, (PackedUserOperation));
        op.nonce = ENTRY_POINT.getNonce(op.sender, 0);
        try this.trySend(byOwner(op)) {} catch {}
        _reach("replayed");
    }

    function trySend(PackedUserOperation memory op) external returns (bool) {
        return send(op);
    }

    function otherKey() internal view returns (uint256) {
        return operatorKey == OPERATOR_KEY ? SPARE_KEY : OPERATOR_KEY;
    }

    function signedOp(Execution[] memory calls, Terms memory terms) internal returns (PackedUserOperation memory op) {
        op = ownerOp(calls);
        uint256 fee = 0.01 gwei + _roll(2 gwei);
        op.gasFees = pack(fee, fee);
        bytes memory data = abi.encodePacked(terms.mode, uint48(0), terms.validUntil);
        if (terms.mode != GasMode.Sponsored) data = abi.encodePacked(data, usdc, RATE, terms.maxAmount);
        return byOwner(paidBy(op, data, pack(200_000, 100_000), terms.key));
    }

    function sendAndBook(PackedUserOperation memory op, Terms memory terms, uint256 amount) internal {
        string memory obstacle = obstacleTo(terms);
        // The Treasury is the bundler, so its coin rises by what the operation cost.
        uint256 coinBefore = address(treasury).balance;
        try this.trySend(op) returns (bool success) {
            assertEq(obstacle, "", "included against the terms");
            lastIncluded = abi.encode(op);
            uint256 cost = address(treasury).balance - coinBefore;
            uint256 charge = usdc.balanceOf(address(treasury)) - collected;
            checkCharge(terms, charge, cost * RATE / 1e18, success, amount);
            expectedDeposit -= cost;
            collected += charge;
            expectedBalance[account] -= charge + (success ? amount : 0);
        } catch {
            assertNotEq(obstacle, "", "a sound operation was refused");
            _reach(obstacle);
        }
    }

    function obstacleTo(Terms memory terms) internal view returns (string memory) {
        if (terms.key != operatorKey) return "not an operator";
        if (terms.validUntil != 0 && terms.validUntil < block.timestamp) return "expired";
        if (terms.mode == GasMode.ChargeBefore && expectedBalance[account] < terms.maxAmount) return "cannot prepay";
        return "";
    }

    function checkCharge(Terms memory terms, uint256 charge, uint256 cost, bool success, uint256 amount) internal {
        if (terms.mode == GasMode.Sponsored) {
            assertEq(charge, 0, "charged for a sponsored operation");
            return _reach("sponsored");
        }
        assertLe(charge, terms.maxAmount, "charged over the signed maximum");
        // The one case in which the operator pays: the batch left nothing to charge, and gained nothing by it.
        if (terms.mode == GasMode.ChargeAfter && !success && charge == 0) {
            if (amount == expectedBalance[account]) _reach("undone for not paying");
            return;
        }
        if (charge == terms.maxAmount) _reach("charged the maximum");
        else assertGe(charge, cost, "charged under the cost");
        assertLe(charge, 2 * cost, "charged far over the cost");
        _reach(terms.mode == GasMode.ChargeAfter ? "charged after" : "charged before");
        if (!success) _reach("charged for a failed batch");
    }
}
