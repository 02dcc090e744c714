// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {PackedUserOperation} from "@openzeppelin/contracts/interfaces/IERC4337.sol";
import {Execution} from "@openzeppelin/contracts/interfaces/draft-IERC7579.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {BelayAccount} from "../../src/wallet/BelayAccount.sol";
import {GasMode} from "../../src/wallet/OperationTerms.sol";
import {SessionSpending} from "../../src/wallet/SessionSpending.sol";
import {SessionValidator} from "../../src/wallet/SessionValidator.sol";
import {OpenModule, Relay} from "./Mocks.sol";
import {SessionSetup} from "./SessionSetup.sol";

/// forge-config: default.fuzz.runs = 48
contract SessionLimitsTest is SessionSetup {
    /// @dev The gas limits of `draft` at its price.
    uint256 constant OP_COST = 2_000_000 gwei;

    function install(uint256 moduleType, OpenModule module, bytes memory data) internal {
        asOwner(
            Execution(
                account, 0, abi.encodeWithSignature("installModule(uint256,address,bytes)", moduleType, module, data)
            )
        );
    }

    function testFuzz_swapIsChargedOnce(uint256 amount, bool split) public {
        permitSwaps();
        amount = bound(amount, 1, LIMIT);
        if (split) assertTrue(send(keyOp(batch(approve(address(router), amount)))));
        assertTrue(
            send(keyOp(split ? batch(swap(amount, 0)) : batch(approve(address(router), amount), swap(amount, 0))))
        );
        assertEq(weth.balanceOf(account), amount);
        assertEq(usedUsdc(), amount);

        uint256 left = LIMIT - amount;
        assertFalse(send(keyOp(batch(transfer(left), approve(address(router), 1)))));
        assertEq(failure, callFailed(1, exceeded(address(usdc), 1, 0)));
        assertTrue(send(keyOp(batch(transfer(left)))));
    }

    function testFuzz_noSequenceTakesMoreThanTheLimit(uint256[10] memory steps, bool standingApproval) public {
        permitSwaps();
        if (standingApproval) asOwner(approve(address(router), FUNDS));
        assertTrue(send(keyOp(batch(transfer(1)))));
        for (uint256 i; i < steps.length; i += 2) {
            send(keyOp(batch(anyCall(steps[i]), anyCall(steps[i + 1]))));
            uint256 drawn = Math.min(usdc.allowance(account, BOB), usdc.balanceOf(account));
            vm.prank(BOB);
            usdc.transferFrom(account, BOB, drawn);
            assertLe(FUNDS - usdc.balanceOf(account), usedUsdc());
        }
        assertLe(usedUsdc(), LIMIT);
    }

    function anyCall(uint256 seed) internal view returns (Execution memory) {
        seed = uint256(keccak256(abi.encode(seed)));
        uint256 amount = (seed >> 8) % (LIMIT / 2);
        return [transfer(amount), approve(BOB, amount), approve(address(router), amount), swap(amount, 0)][seed % 4];
    }

    function test_ownersStandingApprovalDoesNotLiftTheLimit() public {
        permitSwaps();
        asOwner(approve(address(router), type(uint256).max));
        assertFalse(send(keyOp(batch(swap(LIMIT + 1, 0)))));
        assertEq(failure, callFailed(0, exceeded(address(usdc), LIMIT + 1, LIMIT)));
        assertTrue(send(keyOp(batch(swap(LIMIT, 0)))));
    }

    function testFuzz_limitedTokenAllowsOnlyTransferAndApprove(bytes4 selector) public {
        vm.assume(selector != usdc.transfer.selector && selector != usdc.approve.selector);
        permitSwaps();
        permit("root", address(0), 0);
        permit("contract-access", address(usdc), 0);
        forbidden(Execution(address(usdc), 0, abi.encodeWithSelector(selector, BOB, 1)));
        forbidden(Execution(address(usdc), 0, abi.encodeWithSignature("increaseAllowance(address,uint256)", BOB, 1)));
        forbidden(Execution(address(usdc), 0, abi.encodeCall(usdc.transferFrom, (account, BOB, 1))));
        forbidden(Execution(PERMIT2, 0, abi.encodeWithSelector(selector, usdc, BOB, 1, 1)));
    }

    function testFuzz_nativeAllowanceIsCumulative(uint256 first) public {
        first = bound(first, 1, 1 ether);
        permit("native-token-transfer", address(0), 1 ether);
        permit("contract-access", address(router), 0);
        bytes memory ping = abi.encodeCall(router.ping, ());
        assertTrue(send(keyOp(batch(Execution(BOB, first, ""), Execution(address(router), 1 ether - first, ping)))));
        assertFalse(send(keyOp(batch(Execution(BOB, 1, "")))));
        assertEq(failure, callFailed(0, exceeded(address(0), 1, 0)));
        assertEq(account.balance, 9 ether);
    }

    function test_noCoinAndNoOtherTokenMovesWithoutPermission() public {
        permitSwaps();
        forbidden(Execution(BOB, 1, ""));
        forbidden(Execution(address(weth), 0, transfer(1).callData));
        assertFalse(send(keyOp(batch(Execution(address(router), 1, abi.encodeCall(router.ping, ()))))));
        assertEq(failure, callFailed(0, exceeded(address(0), 1, 0)));
    }

    function test_functionPermissionsCoverWhatTheyName() public {
        permitFunction("functions-on-contract", address(usdc), usdc.transfer.selector);
        permitFunction("functions-on-all-contracts", address(0), router.ping.selector);
        assertTrue(send(keyOp(batch(transfer(1), Execution(address(router), 0, abi.encodeCall(router.ping, ()))))));
        forbidden(approve(BOB, 1));
        forbidden(swap(1, 1));
        forbidden(Execution(address(weth), 0, transfer(1).callData));
        forbidden(Execution(account, 0, abi.encodeCall(router.ping, ())));
    }

    function test_accountFunctionsNeverReachExecutionOrModules() public {
        OpenModule module = new OpenModule();
        install(3, module, abi.encodePacked(module.greet.selector));
        BelayAccount self = BelayAccount(payable(account));
        bytes4[4] memory controls = [
            self.execute.selector,
            self.executeFromExecutor.selector,
            self.installModule.selector,
            self.uninstallModule.selector
        ];
        permit("root", address(0), 0);
        permitFunction("account-functions", address(0), module.greet.selector);
        for (uint256 i; i < controls.length; ++i) {
            permitFunction("account-functions", address(0), controls[i]);
            forbidden(Execution(account, 0, abi.encodePacked(controls[i])));
        }
        forbidden(Execution(address(module), 0, abi.encodeCall(module.greet, ())));
        forbidden(Execution(address(module), 0, abi.encodeCall(module.onInstall, (""))));
        assertTrue(send(keyOp(batch(Execution(account, 0, abi.encodeCall(module.greet, ()))))));
    }

    function testFuzz_rootSpendsFreelyButCannotTouchTheAccount(bytes memory data) public {
        permit("root", address(0), 0);
        assertTrue(send(byKey(keyDraft(ID, batch(transfer(FUNDS), Execution(BOB, 5 ether, ""))))));
        assertEq(BOB.balance, 5 ether);
        address[5] memory targets = [account, address(0), address(ENTRY_POINT), address(validator), EXECUTOR];
        for (uint256 i; i < targets.length; ++i) {
            forbidden(Execution(targets[i], 0, data));
        }
    }

    function testFuzz_noExecutionModeIsOpenToAKey(bytes32 mode) public {
        permit("root", address(0), 0);
        bytes32[4] memory modes = [mode, bytes32(0), BATCH, bytes32(bytes1(0xff))];
        for (uint256 i; i < modes.length; ++i) {
            bytes memory data =
                abi.encodeWithSignature("execute(bytes32,bytes)", modes[i], abi.encode(batch(transfer(1))));
            rejected(byKey(keyDraft(data)), abi.encodePacked(SessionValidator.NotASessionCall.selector));
        }
    }

    function test_anExecutorCannotBeReachedThroughAThirdContract() public {
        OpenModule module = new OpenModule();
        Relay relay = new Relay();
        install(2, module, "");
        permit("contract-access", address(relay), 0);
        bytes memory drive = abi.encodeCall(module.drive, (account, address(usdc), approve(BOB, FUNDS).callData));
        assertFalse(
            send(keyOp(batch(Execution(address(relay), 0, abi.encodeCall(relay.relay, (address(module), drive))))))
        );
        assertEq(failure, callFailed(0, abi.encodePacked(BelayAccount.ExecutorInSession.selector)));
    }

    function test_ownGasNeedsAGasLimitAndStaysWithinIt() public {
        permitSwaps();
        bytes4 overLimit = SessionSpending.GasLimitExceeded.selector;
        rejected(byKey(keyDraft(ID, batch(transfer(1)))), abi.encodeWithSelector(overLimit, OP_COST, 0));
        permit("gas-limit", address(0), 2 * OP_COST - 1);
        assertTrue(send(byKey(keyDraft(ID, batch(transfer(1))))));
        rejected(byKey(keyDraft(ID, batch(transfer(1)))), abi.encodeWithSelector(overLimit, OP_COST, OP_COST - 1));
        assertTrue(send(keyOp(batch(transfer(1)))));
    }

    function test_gasInATokenCountsAgainstThatToken() public {
        Execution[] memory calls = batch(approve(address(paymaster), type(uint256).max));
        permit("contract-access", address(usdc), 0);
        bytes memory terms = inUsdc(GasMode.ChargeAfter, 60e6);
        rejected(byKey(paidBy(keyDraft(ID, calls), terms)), exceeded(address(usdc), 60e6, 0));
        permitSwaps();
        assertTrue(send(byKey(paidBy(keyDraft(ID, calls), terms))));
        assertGt(usdc.balanceOf(address(treasury)), 0);
        rejected(byKey(paidBy(keyDraft(ID, calls), terms)), exceeded(address(usdc), 60e6, 40e6));
    }

    function test_refusesAForeignPaymaster() public {
        permitSwaps();
        PackedUserOperation memory op = keyDraft(ID, batch(transfer(1)));
        op.paymasterAndData = abi.encodePacked(BOB, pack(100_000, 0));
        rejected(byKey(op), abi.encodeWithSelector(SessionSpending.PaymasterNotPermitted.selector, BOB));
    }
}
