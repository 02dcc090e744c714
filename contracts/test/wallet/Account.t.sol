// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Account as BaseAccount} from "@openzeppelin/contracts/account/Account.sol";
import {PackedUserOperation} from "@openzeppelin/contracts/interfaces/IERC4337.sol";
import {Execution} from "@openzeppelin/contracts/interfaces/draft-IERC7579.sol";
import {BelayAccount} from "../../src/wallet/BelayAccount.sol";
import {OperationLens} from "../../src/wallet/OperationLens.sol";
import {OneToOneRouter} from "./Mocks.sol";
import {WalletSetup} from "./WalletSetup.sol";

/// forge-config: default.fuzz.runs = 48
contract AccountTest is WalletSetup {
    bytes4 constant VALID = 0x1626ba7e;
    bytes4 constant INVALID = 0xffffffff;

    function testFuzz_firstOperationSwaps(bool delegated, uint256 amount) public {
        if (delegated) useDelegatedEoa();
        amount = bound(amount, 0, FUNDS);
        assertTrue(send(byOwner(ownerOp(batch(approve(address(router), amount), swap(amount, amount))))));
        assertEq(weth.balanceOf(account), amount);
        assertEq(usdc.balanceOf(account), FUNDS - amount);
        assertEq(BelayAccount(payable(account)).owner(), vm.addr(OWNER_KEY));
    }

    function testFuzz_anyOtherSignatureFailsSoftly(bool delegated, bytes memory noise) public {
        if (delegated) useDelegatedEoa();
        PackedUserOperation memory op = ownerOp(batch(transfer(1)));
        bytes[3] memory signatures = [noise, new bytes(65), sign(STRANGER_KEY, opDigest(op))];
        for (uint256 i; i < signatures.length; ++i) {
            op.signature = signatures[i];
            refused(op, "AA24 signature error");
        }
    }

    function test_failedBatchNamesItsCallAndKeepsTheTokens() public {
        PackedUserOperation memory op = ownerOp(batch(transfer(5), swap(1, 2)));
        bytes memory reason = callFailed(1, abi.encodePacked(OneToOneRouter.TooLittleReceived.selector));
        OperationLens.Simulation memory run = lens.simulate(op);
        assertTrue(run.failedAt == OperationLens.Stage.Execution);
        assertEq(run.reason, reason);
        assertFalse(send(byOwner(op)));
        assertEq(failure, reason);
        assertEq(usdc.balanceOf(account), FUNDS);
    }

    function testFuzz_lensLimitsSufficeAndLeaveNoTrace(bool delegated) public {
        if (delegated) useDelegatedEoa();
        PackedUserOperation memory op = ownerOp(batch(approve(address(router), 7), swap(7, 7)));
        op.signature = sign(STRANGER_KEY, 0);
        OperationLens.Simulation memory run = lens.simulate(op);
        assertTrue(run.failedAt == OperationLens.Stage.None);
        assertEq(run.accountValidationData, 1);
        assertEq(weth.balanceOf(account), 0);
        op.accountGasLimits = pack(run.verificationGasLimit, run.callGasLimit);
        assertTrue(send(byOwner(op)));
    }

    function test_lensReportsAnAccountThatCannotPayOrHasNoCode() public {
        vm.deal(account, 0);
        PackedUserOperation memory op = ownerOp(batch(transfer(1)));
        assertTrue(lens.simulate(op).failedAt == OperationLens.Stage.Prefund);
        op.initCode = "";
        assertTrue(lens.simulate(op).failedAt == OperationLens.Stage.Deployment);
    }

    function testFuzz_delegatedEoaKeepsItsPlainSignature(bytes32 hash) public {
        useDelegatedEoa();
        BelayAccount eoa = BelayAccount(payable(account));
        (uint8 v, bytes32 r, bytes32 s) = vm.sign(OWNER_KEY, hash);
        assertEq(eoa.isValidSignature(hash, abi.encodePacked(r, s, v)), VALID);
        assertEq(eoa.isValidSignature(hash, abi.encodePacked(r, uint256(s) | uint256(v - 27) << 255)), VALID);
        assertEq(eoa.isValidSignature(hash, sign(STRANGER_KEY, hash)), INVALID);
    }

    function testFuzz_cloneSignatureHoldsForThatAccountOnly(bytes32 hash, bytes32 salt) public {
        vm.assume(salt != 0);
        BelayAccount first = BelayAccount(payable(factory.createAccount(vm.addr(OWNER_KEY), 0)));
        BelayAccount second = BelayAccount(payable(factory.createAccount(vm.addr(OWNER_KEY), salt)));
        bytes memory signature = sign(OWNER_KEY, messageDigest(address(first), hash));
        assertEq(first.isValidSignature(hash, signature), VALID);
        assertEq(second.isValidSignature(hash, signature), INVALID);
        assertEq(first.isValidSignature(hash, sign(OWNER_KEY, hash)), INVALID);
        assertEq(factory.createAccount(vm.addr(OWNER_KEY), 0), address(first));
    }

    function testFuzz_onlyTheBuiltInExecutorRunsCalls(address caller) public {
        useDelegatedEoa();
        vm.assume(caller != EXECUTOR && caller != account && caller != address(ENTRY_POINT));
        BelayAccount eoa = BelayAccount(payable(account));
        Execution[] memory calls = batch(transfer(3));
        bytes memory unauthorized = abi.encodeWithSelector(BaseAccount.AccountUnauthorized.selector, caller);
        vm.startPrank(caller);
        vm.expectRevert(unauthorized);
        eoa.execute(BATCH, abi.encode(calls));
        vm.expectRevert(unauthorized);
        eoa.executeSession(0, calls);
        vm.expectRevert(abi.encodeWithSignature("ERC7579UninstalledModule(uint256,address)", 2, caller));
        eoa.executeFromExecutor(BATCH, abi.encode(calls));
        vm.startPrank(EXECUTOR);
        eoa.executeFromExecutor(BATCH, abi.encode(calls));
        assertEq(usdc.balanceOf(BOB), 3);
    }

    function test_receivesCoinAndNfts() public {
        BelayAccount clone = BelayAccount(payable(factory.createAccount(vm.addr(OWNER_KEY), 0)));
        (bool received,) = account.call{value: 1 ether}("");
        assertTrue(received);
        assertEq(account.balance, 11 ether);
        assertEq(clone.onERC721Received(BOB, BOB, 1, ""), bytes4(0x150b7a02));
        assertEq(clone.onERC1155Received(BOB, BOB, 1, 1, ""), bytes4(0xf23a6e61));
    }
}
