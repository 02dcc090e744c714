// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Paymaster} from "@openzeppelin/contracts/account/paymaster/Paymaster.sol";
import {PackedUserOperation} from "@openzeppelin/contracts/interfaces/IERC4337.sol";
import {BelayPaymaster} from "../../src/wallet/BelayPaymaster.sol";
import {OperationLens} from "../../src/wallet/OperationLens.sol";
import {GasMode, OperationTerms} from "../../src/wallet/OperationTerms.sol";
import {OneToOneRouter} from "./Mocks.sol";
import {WalletSetup} from "./WalletSetup.sol";

/// forge-config: default.fuzz.runs = 48
contract PaymasterTest is WalletSetup {
    uint256 constant MAX = 50e6;

    function setUp() public override {
        super.setUp();
        vm.deal(account, 0);
    }

    /// @dev What the paymaster has paid so far, at the signed rate.
    function costInUsdc() internal view returns (uint256) {
        return (10 ether - ENTRY_POINT.balanceOf(address(paymaster))) * RATE / 1e18;
    }

    function preCharged() internal view returns (bytes memory) {
        bytes32 permitType =
            keccak256("Permit(address owner,address spender,uint256 value,uint256 nonce,uint256 deadline)");
        bytes32 hash = keccak256(abi.encode(permitType, account, paymaster, MAX, 0, block.timestamp));
        bytes memory signature = sign(OWNER_KEY, typedDigest("Token", address(usdc), hash));
        return abi.encodePacked(inUsdc(GasMode.ChargeBefore, MAX), MAX, block.timestamp, signature);
    }

    function test_sponsorsAFirstUseWithNoCoin() public {
        assertTrue(send(byOwner(paidBy(ownerOp(batch(transfer(9))), sponsored()))));
        assertEq(usdc.balanceOf(account), FUNDS - 9);
        assertGt(address(treasury).balance, 0);
        assertEq(ENTRY_POINT.balanceOf(address(paymaster)) + address(treasury).balance, 10 ether);
    }

    function test_onlyACurrentOperatorSponsors() public {
        refused(
            byOwner(paidBy(ownerOp(batch(transfer(1))), sponsored(), pack(200_000, 0), STRANGER_KEY)),
            "AA34 signature error"
        );
        treasury.setOperator(vm.addr(OPERATOR_KEY), false);
        refused(byOwner(paidBy(ownerOp(batch(transfer(1))), sponsored())), "AA34 signature error");
    }

    function testFuzz_signatureCoversTheWholeOperation(uint8 field) public {
        PackedUserOperation memory op = paidBy(ownerOp(batch(transfer(1))), inUsdc(GasMode.ChargeAfter, MAX));
        field %= 8;
        if (field == 0) op.callData = ownerOp(batch(transfer(2))).callData;
        if (field == 1) op.nonce = 1 << 64;
        if (field == 2) op.accountGasLimits = pack(1_200_000, 750_001);
        if (field == 3) op.preVerificationGas += 1;
        if (field == 4) op.gasFees = pack(2 gwei, 2 gwei);
        if (field == 5) op.paymasterAndData[51] ^= 0x01; // the postOp gas limit
        if (field == 6) op.paymasterAndData[116] ^= 0x01; // the rate
        if (field == 7) vm.chainId(5);
        refused(byOwner(op), "AA34 signature error");
    }

    function testFuzz_validityWindow(uint48 validAfter, uint48 validUntil) public {
        bytes memory terms = abi.encodePacked(GasMode.Sponsored, validAfter, validUntil);
        PackedUserOperation memory op = byOwner(paidBy(ownerOp(batch(transfer(1))), terms));
        if (validAfter <= block.timestamp && (validUntil == 0 || block.timestamp <= validUntil)) assertTrue(send(op));
        else refused(op, "AA32 paymaster expired or not due");
    }

    function test_refusesMalformedData() public {
        bytes[3] memory terms = [bytes(""), bytes.concat(sponsored(), hex"00"), abi.encodePacked(uint8(3), uint96(0))];
        bytes memory reason = abi.encodePacked(OperationTerms.MalformedPaymasterData.selector);
        for (uint256 i; i < terms.length; ++i) {
            refused(byOwner(paidBy(ownerOp(batch(transfer(1))), terms[i])), "AA33 reverted", reason);
        }
    }

    function testFuzz_chargeCoversTheCostUpToTheMaximum(uint256 maxAmount, uint256 fee) public {
        maxAmount = bound(maxAmount, 1, MAX);
        fee = bound(fee, 0.001 gwei, 50 gwei);
        PackedUserOperation memory op = ownerOp(batch(approve(address(paymaster), type(uint256).max), transfer(9)));
        op.gasFees = pack(fee, fee);
        assertTrue(send(byOwner(paidBy(op, inUsdc(GasMode.ChargeAfter, maxAmount)))));
        uint256 charged = usdc.balanceOf(address(treasury));
        assertEq(usdc.balanceOf(account), FUNDS - 9 - charged);
        assertLe(charged, maxAmount);
        assertLe(charged, costInUsdc() * 3 / 2);
        if (charged < maxAmount) assertGe(charged, costInUsdc());
    }

    function test_aBatchThatDoesNotPayIsUndone() public {
        PackedUserOperation memory op = ownerOp(batch(approve(address(paymaster), MAX), transfer(FUNDS)));
        op = byOwner(paidBy(op, inUsdc(GasMode.ChargeAfter, MAX)));
        assertTrue(lens.simulate(op).failedAt == OperationLens.Stage.PostOp);
        assertFalse(send(op));
        assertEq(usdc.balanceOf(account), FUNDS);
        assertGt(costInUsdc(), 0);
    }

    function test_aFailedFirstBatchCostsTheOperatorAndKeepsItsReason() public {
        PackedUserOperation memory op = ownerOp(batch(approve(address(paymaster), MAX), swap(1, 2)));
        assertFalse(send(byOwner(paidBy(op, inUsdc(GasMode.ChargeAfter, MAX)))));
        assertEq(failure, callFailed(1, abi.encodePacked(OneToOneRouter.TooLittleReceived.selector)));
        assertEq(usdc.balanceOf(account), FUNDS);
        assertGt(costInUsdc(), 0);
    }

    function testFuzz_preChargeByPermitPaysWhateverTheBatchDoes(bool succeeds) public {
        useDelegatedEoa();
        assertEq(send(byOwner(paidBy(ownerOp(batch(transfer(succeeds ? 0 : FUNDS))), preCharged()))), succeeds);
        uint256 charged = usdc.balanceOf(address(treasury));
        assertGe(charged, costInUsdc());
        assertLt(charged, MAX);
        assertEq(usdc.balanceOf(account), FUNDS - charged);
    }

    function test_preChargeWithoutAllowanceIsNeverIncluded() public {
        bytes memory reason = abi.encodeWithSelector(BelayPaymaster.GasPaymentFailed.selector, usdc, MAX);
        refused(
            byOwner(paidBy(ownerOp(batch(transfer(1))), inUsdc(GasMode.ChargeBefore, MAX))), "AA33 reverted", reason
        );
    }

    function testFuzz_lensLimitsSufficeInEveryMode(uint8 mode) public {
        useDelegatedEoa();
        bytes memory terms = [sponsored(), inUsdc(GasMode.ChargeAfter, MAX), preCharged()][mode % 3];
        PackedUserOperation memory op = ownerOp(batch(approve(address(paymaster), MAX), transfer(9)));
        op.signature = sign(STRANGER_KEY, 0);
        OperationLens.Simulation memory run = lens.simulate(paidBy(op, terms, 0, STRANGER_KEY));
        assertTrue(run.failedAt == OperationLens.Stage.None);
        op.accountGasLimits = pack(run.verificationGasLimit, run.callGasLimit);
        bytes32 limits = pack(run.paymasterVerificationGasLimit, run.paymasterPostOpGasLimit);
        assertTrue(send(byOwner(paidBy(op, terms, limits, OPERATOR_KEY))));
    }

    function testFuzz_onlyTheTreasuryWithdraws(address caller) public {
        vm.assume(caller != address(treasury));
        usdc.mint(address(paymaster), 4);
        bytes memory unauthorized = abi.encodeWithSelector(Paymaster.PaymasterUnauthorized.selector, caller);
        vm.startPrank(caller);
        vm.expectRevert(unauthorized);
        paymaster.withdraw(payable(BOB), 1 ether);
        vm.expectRevert(unauthorized);
        paymaster.sweep(usdc);
        vm.startPrank(address(treasury));
        paymaster.withdraw(payable(BOB), 1 ether);
        paymaster.sweep(usdc);
        assertEq(BOB.balance, 1 ether);
        assertEq(usdc.balanceOf(address(treasury)), 4);
    }
}
