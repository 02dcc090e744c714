// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {IERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/IERC20Permit.sol";
import {Vm} from "forge-std/Vm.sol";
import {AcrossRoute, OftRoute} from "../../src/bridges/Routes.sol";
import {Escrow} from "../../src/core/Escrow.sol";
import {Filler} from "../../src/core/Filler.sol";
import {Call, Delivery, Layer, NATIVE, Order, Terms, Token} from "../../src/core/Order.sol";
import {Action} from "../../src/core/Treasury.sol";
import {DepositAccount, ISinglePermit2, Refund} from "../../src/deposits/DepositAccount.sol";
import {DepositFactory} from "../../src/deposits/DepositFactory.sol";
import {DepositPolicy as Policy} from "../../src/deposits/DepositPolicy.sol";
import {DepositSettings as Settings} from "../../src/deposits/DepositSettings.sol";
import {PostBridgeSwapper, Swap} from "../../src/deposits/PostBridgeSwapper.sol";
import {Registration} from "../../src/deposits/Registration.sol";
import {Relay} from "../bridges/BridgeWorld.sol";
import {DepositWorld} from "./DepositWorld.sol";

/// forge-config: default.fuzz.runs = 64
contract DepositsTest is DepositWorld {
    error InvalidSigner();

    // The address

    function testFuzz_addressIsFixedByTheRegistrationAlone(Registration memory any, uint32 chainId) public {
        address predicted = factory.accountOf(any);
        vm.chainId(chainId);
        assertEq(factory.deploy(any), predicted);
        assertEq(factory.deploy(any), predicted);
        assertEq(abi.encode(DepositAccount(predicted).registration()), abi.encode(any));
    }

    function test_acceptsCoinOnAStipendBeforeAndAfterDeployment() public {
        vm.deal(address(this), 2 ether);
        payable(address(account)).transfer(1 ether);
        factory.deploy(registered);
        payable(address(account)).transfer(1 ether);
        assertEq(address(account).balance, 2 ether);
    }

    function test_prepareWrapsOnlyIntoTheOwnersWrappedCoin() public {
        vm.deal(address(account), 1 ether);
        factory.prepare(registered, _vendor("WETH9", ""));
        assertEq(address(account).balance, 1 ether);
        factory.prepare(registered, address(weth));
        assertEq(weth.balanceOf(address(account)), 1 ether);
        assertEq(weth.allowance(address(account), permit2), type(uint256).max);
    }

    // Orders

    function test_firstUseDeploysAndEscrowsInOneAction() public {
        Order memory order = _inventoryOrder();
        Action[] memory actions = new Action[](1);
        actions[0] = Action(0, 1_000_000, true, new Call[](2));
        actions[0].calls[0] = Call(address(factory), 0, abi.encodeCall(factory.prepare, (registered, address(usdc))));
        bytes memory signature = _signed(order, address(escrow), operator);
        actions[0].calls[1] = Call(address(escrow), 0, abi.encodeCall(Escrow.open, (order, signature)));
        vm.prank(operator.addr);
        assertTrue(treasury.run(actions)[0].ok);
        assertEq(usdc.balanceOf(address(escrow)), 100e6);
    }

    function test_sameChainDepositSettles() public {
        vm.chainId(TARGET);
        factory.prepare(registered, address(usdc));
        Order memory order = _usdcOrder(_terms(Layer.SAME_CHAIN, ""));
        _approve(address(treasury), usdc, address(escrow.filler()));
        assertTrue(_run(address(escrow), 0, _settleData(order)));
        assertEq(usdc.balanceOf(recipient.addr), 99e6);
    }

    function test_nativeDepositCrossesOnAcross() public {
        vm.deal(address(account), 1 ether);
        factory.prepare(registered, address(weth));
        Order memory order = _acrossOrder(_acrossRoute(address(0), 0));
        order.inputs[0] = Token(address(weth), 1 ether);
        order.mandate.target.tokenOut[0] = Token(NATIVE, 0.99 ether);
        assertTrue(_fillAcross(_bridgeAcross(order, _signed(order, address(across), operator)), 1_000_000));
        assertEq(recipient.addr.balance, 0.99 ether);
    }

    function test_depositCrossesAsAnOft() public {
        originOft.mint(address(account), 5 ether);
        factory.prepare(registered, address(originOft));
        Order memory order = _oftOrder(_oftRoute(0));
        _bridgeOft(order, _signed(order, address(oftArbiter), operator), LZ_FEE);
        assertEq(targetOft.balanceOf(recipient.addr), 5 ether);
    }

    function test_rotationKeepsTheAddressAndRetiresTheOldKey() public {
        factory.prepare(registered, address(usdc));
        vm.startPrank(owner.addr);
        treasury.setOperator(operator.addr, false);
        treasury.setOperator(user.addr, true);
        vm.stopPrank();
        Order memory order = _acrossOrder(_acrossRoute(address(0), 0));
        _refused(order, address(across), abi.encodeWithSelector(DepositAccount.NotOperator.selector, operator.addr));
        _bridgeAcross(order, _signed(order, address(across), user));
        assertEq(usdc.balanceOf(originPool), 100e6);
    }

    function test_aSoundOrderDoesNotSignForAnotherOne() public {
        factory.prepare(registered, address(usdc));
        Order memory order = _inventoryOrder();
        bytes memory signature = _signed(order, address(escrow), operator);
        order.mandate.target.recipient = thief.addr;
        vm.expectRevert(DepositAccount.NotThisOrder.selector);
        vm.prank(address(treasury));
        escrow.open(order, signature);
    }

    function test_operatorCannotChangeTheRecipientAtAcross() public {
        factory.prepare(registered, address(usdc));
        Order memory order = _acrossOrder(_acrossRoute(address(0), 0));
        bytes memory signature = _signed(order, address(across), operator);
        Relay memory relay = _bridgeAcross(order, signature);
        vm.chainId(TARGET);
        string memory fill =
            string.concat("fillRelayWithUpdatedDeposit(", RELAY, ",uint256,bytes32,uint256,bytes32,bytes,bytes)");
        (bool ok, bytes memory reason) =
            targetPool.call(abi.encodeWithSignature(fill, relay, ORIGIN, relayer, 1, thief.addr, "", signature));
        assertFalse(ok);
        assertEq(reason, abi.encodeWithSignature("InvalidDepositorSignature()"));
    }

    function test_operatorCannotRedirectAnOrder() public {
        Order memory order = _inventoryOrder();
        _refused(order, thief.addr, abi.encodeWithSelector(Policy.WrongSpender.selector, thief.addr, 0));
        _refused(order, address(across), abi.encodeWithSelector(Policy.WrongSpender.selector, across, 0));
        order.mandate.target.tokenOut[0].token = thief.addr;
        _refused(order, address(escrow), _notAllowed(Settings.Kind.OutputToken, TARGET, thief.addr));
        order.mandate.originOps.ops = new Call[](1);
        _refused(order, address(escrow), abi.encodePacked(Policy.NotPlainTransfer.selector));
        order.mandate.target.targetChain = 10;
        _refused(order, address(escrow), abi.encodeWithSelector(Policy.WrongTarget.selector, recipient.addr, 10));

        order = _inventoryOrder();
        order.mandate.target.recipient = thief.addr;
        _refused(order, address(escrow), abi.encodeWithSelector(Policy.WrongTarget.selector, thief.addr, TARGET));

        Terms memory terms = _inventoryTerms();
        terms.refundAfter += 7 days;
        _refused(terms, abi.encodeWithSelector(Policy.EscrowTooLong.selector, terms.refundAfter));
        terms.sweepTokens = new address[](1);
        _refused(terms, abi.encodePacked(Policy.NotPlainTransfer.selector));
        terms.solver = thief.addr;
        _refused(terms, abi.encodeWithSelector(Policy.WrongSolver.selector, thief.addr));
    }

    function test_oneFillCannotPayForDepositsOnTwoChains() public {
        Order memory order = _inventoryOrder();
        policy.check(registered, order, address(escrow));
        vm.chainId(10);
        _refused(order, address(escrow), abi.encodePacked(Policy.OriginNotNamed.selector));
    }

    function test_operatorCannotMakeUpABridge() public {
        AcrossRoute memory route = _acrossRoute(address(0), 0);
        route.wrappedNative = thief.addr;
        Order memory order = _acrossOrder(route);
        order.mandate.target.tokenOut[0].token = NATIVE;
        _refused(order, address(across), abi.encodeWithSelector(Policy.WrongWrappedNative.selector, thief.addr));
        route.handler = thief.addr;
        _refused(_acrossOrder(route), address(across), _notAllowed(Settings.Kind.AcrossHandler, TARGET, thief.addr));
        route.spokePool = thief.addr;
        _refused(_acrossOrder(route), address(across), _notAllowed(Settings.Kind.SpokePool, TARGET, thief.addr));

        for (uint256 i; i < 3; ++i) {
            OftRoute memory oft = _oftRoute(0);
            if (i == 0) oft.oft = thief.addr;
            if (i == 1) oft.dstEid = 1;
            if (i == 2) oft.outputDecimals = 30;
            _refused(_oftOrder(oft), address(oftArbiter), _notAllowed(Settings.Kind.Oft, TARGET, oft.oft));
        }
    }

    function test_operatorCannotChooseItsAttesters() public {
        Terms memory terms = _inventoryTerms();
        terms.attesters[0] = user.addr;
        _refused(terms, _notAllowed(Settings.Kind.Attester, 0, user.addr));

        _allow(Settings.Kind.Attester, 0, user.addr, 0);
        vm.prank(owner.addr);
        policy.setMinAttestations(address(treasury), 1);
        _refused(_inventoryTerms(), _notAllowed(Settings.Kind.Attester, 0, operator.addr));
        policy.check(registered, _usdcOrder(terms), address(escrow));

        vm.prank(owner.addr);
        policy.setMinAttestations(address(treasury), 2);
        _refused(terms, abi.encodeWithSelector(Policy.TooFewAttestations.selector, 1));
    }

    function test_floorBoundsAmountsOnEveryOutput() public {
        _setFloor(address(usdc), 0.99e36);
        Order memory order = _inventoryOrder();
        policy.check(registered, order, address(escrow));
        order.mandate.target.tokenOut[0].amount -= 1;
        _refused(order, address(escrow), abi.encodeWithSelector(Policy.BelowFloor.selector, usdc, 99e6 - 1, 99e6));
        order.mandate.target.tokenOut[0].token = address(weth);
        _refused(order, address(escrow), abi.encodeWithSelector(Policy.NoFloor.selector, usdc, weth));

        _setFloor(address(weth), 0.9e36);
        order = _withSwap(_inventoryOrder(), _swap(1));
        _refused(order, address(escrow), abi.encodeWithSelector(Policy.BelowFloor.selector, weth, 1, 90e6));
        _setFloor(address(weth), 0);
        _setFloor(address(usdc), 0);
        policy.check(registered, order, address(escrow));
    }

    function test_onlyTheOwnerChangesThePolicy() public {
        address[2] memory callers = [operator.addr, address(treasury)];
        for (uint256 i; i < callers.length; ++i) {
            bytes memory reason = abi.encodeWithSelector(Settings.NotTreasuryOwner.selector, callers[i]);
            vm.startPrank(callers[i]);
            vm.expectRevert(reason);
            policy.setAllowed(address(treasury), new Settings.Entry[](1), true);
            vm.expectRevert(reason);
            policy.setWrappedNative(address(treasury), ORIGIN, thief.addr);
            vm.expectRevert(reason);
            policy.setMinAttestations(address(treasury), 0);
            vm.expectRevert(reason);
            policy.setFloor(address(treasury), address(usdc), TARGET, address(usdc), 0);
            vm.stopPrank();
        }
    }

    // The swap after bridging

    function test_operatorCannotRedirectThroughTheSwap() public {
        bytes memory notSwap = abi.encodePacked(Policy.NotPostBridgeSwap.selector);
        for (uint256 i; i < 8; ++i) {
            Swap memory swap = _swap(98e6);
            if (i == 0) swap.recipient = thief.addr;
            if (i == 1) swap.amountIn = 1;
            if (i == 2) swap.path = abi.encodePacked(weth, uint24(500), usdc);
            Order memory order = _withSwap(_inventoryOrder(), swap);
            Call[] memory calls = order.mandate.destOps.ops;
            if (i == 3) calls[0].data = abi.encodeCall(IERC20.approve, (thief.addr, 99e6));
            if (i == 4) calls[1].to = thief.addr;
            if (i == 5) calls[1].value = 1;
            if (i == 6) order.mandate.destOps.vt = bytes1(0x02);
            if (i == 7) order.mandate.destOps.ops = new Call[](3);
            _refused(order, address(escrow), notSwap);
        }
        Swap memory other = _swap(98e6);
        other.path = abi.encodePacked(usdc, uint24(500), thief.addr);
        _refused(other, _notAllowed(Settings.Kind.OutputToken, TARGET, thief.addr));
        other.unwrap = true;
        _refused(other, abi.encodeWithSelector(Policy.WrongWrappedNative.selector, thief.addr));
        other.router = thief.addr;
        _refused(other, _notAllowed(Settings.Kind.SwapRouter, TARGET, thief.addr));
    }

    function test_swapInTheRunnerPaysNativeCoin() public {
        Swap memory swap = _swap(98e6);
        swap.unwrap = true;
        Delivery memory delivery = _readyToFill(swap);
        Filler filler = escrow.filler();
        vm.prank(address(treasury));
        filler.fill(delivery);
        assertApproxEqAbs(recipient.addr.balance, 99e6 * 0.9995, 100);
        assertEq(address(swapper).balance + weth.balanceOf(address(swapper)) + usdc.balanceOf(address(swapper)), 0);
    }

    function test_failedSwapPaysTheBridgedToken() public {
        Delivery memory delivery = _readyToFill(_swap(99e6));
        Filler filler = escrow.filler();
        vm.expectEmit(address(swapper));
        emit PostBridgeSwapper.SwapFailed(recipient.addr, address(usdc), address(weth), 99e6);
        vm.prank(address(treasury));
        filler.fill(delivery);
        assertEq(usdc.balanceOf(recipient.addr), 99e6);
        assertEq(usdc.allowance(address(swapper), router), 0);
    }

    /// Rises to the least gas that passes, which is what a relayer's estimate finds.
    function test_noGasLimitForcesTheFallback() public {
        factory.prepare(registered, address(usdc));
        Order memory order = _withSwap(_acrossOrder(_acrossRoute(handler, 0)), _swap(98e6));
        Relay memory relay = _bridgeAcross(order, _signed(order, address(across), operator));
        uint256 gas = 100_000;
        while (!_fillAcross(relay, gas) && gas < 1_000_000) gas += 5_000;
        assertGt(gas, 300_000);
        assertApproxEqAbs(weth.balanceOf(recipient.addr), 99e6 * 0.9995, 100);
        assertEq(usdc.balanceOf(recipient.addr), 0);
    }

    // Ways out

    function test_recipientWithdrawsWithNoAccountAndNoTreasury() public {
        vm.etch(address(treasury), "");
        vm.deal(address(account), 1 ether);
        vm.startPrank(recipient.addr);
        factory.withdraw(registered, address(usdc), user.addr, 100e6);
        account.withdraw(NATIVE, user.addr, 1 ether);
        assertEq(usdc.balanceOf(user.addr), 100e6);
        assertEq(user.addr.balance, 1 ether);
    }

    function test_nobodyElseWithdraws() public {
        factory.deploy(registered);
        address[3] memory callers = [operator.addr, owner.addr, address(treasury)];
        for (uint256 i; i < callers.length; ++i) {
            vm.startPrank(callers[i]);
            vm.expectRevert(abi.encodeWithSelector(DepositFactory.NotRecipient.selector, callers[i]));
            factory.withdraw(registered, address(usdc), thief.addr, 1);
            vm.expectRevert(abi.encodeWithSelector(DepositAccount.NotRecipient.selector, callers[i]));
            account.withdraw(address(usdc), thief.addr, 1);
            vm.stopPrank();
        }
    }

    function test_treasuryAloneRefundsOnlyToTheRecipientAndOnlyOnce() public {
        vm.deal(address(account), 2 ether);
        factory.prepare(registered, address(weth));
        Refund memory refund = Refund(1, NATIVE, recipient.addr, 1 ether);
        vm.expectRevert(abi.encodeWithSelector(DepositAccount.NotTreasury.selector, this));
        account.refundToRecipient(refund);

        vm.startPrank(address(treasury));
        vm.expectRevert(DepositAccount.RefundNotApproved.selector);
        account.refundToRecipient(Refund(1, NATIVE, thief.addr, 1 ether));
        account.refundToRecipient(refund);
        assertEq(recipient.addr.balance, 1 ether);
        vm.expectRevert(abi.encodeWithSelector(DepositAccount.AlreadyRefunded.selector, 1));
        account.refundToRecipient(refund);
    }

    function test_refundElsewhereNeedsASecondKey() public {
        factory.deploy(registered);
        Vm.Wallet memory signer = vm.createWallet("refund signer");
        _allow(Settings.Kind.RefundSigner, 0, signer.addr, 0);
        _allow(Settings.Kind.RefundSigner, 0, operator.addr, 0);
        vm.startPrank(address(treasury));
        Vm.Wallet[5] memory approvers = [operator, thief, signer, owner, recipient];
        for (uint256 i; i < approvers.length; ++i) {
            Refund memory refund = Refund(i, address(usdc), user.addr, 10e6);
            if (i < 2) vm.expectRevert(DepositAccount.RefundNotApproved.selector);
            account.refundApproved(refund, block.timestamp, approvers[i].addr, _approval(refund, approvers[i]));
        }
        assertEq(usdc.balanceOf(user.addr), 30e6);
    }

    function test_refundApprovalBindsItsTermsAndExpires() public {
        factory.deploy(registered);
        Refund memory refund = Refund(1, address(usdc), user.addr, 10e6);
        bytes memory approval = _approval(refund, owner);
        uint256 deadline = block.timestamp;
        vm.startPrank(address(treasury));
        vm.expectRevert(DepositAccount.RefundNotApproved.selector);
        account.refundApproved(Refund(1, address(usdc), thief.addr, 10e6), deadline, owner.addr, approval);
        vm.expectRevert(DepositAccount.RefundNotApproved.selector);
        account.refundApproved(Refund(1, address(usdc), user.addr, 11e6), deadline, owner.addr, approval);
        skip(1);
        vm.expectRevert(abi.encodeWithSelector(DepositAccount.ApprovalExpired.selector, deadline));
        account.refundApproved(refund, deadline, owner.addr, approval);
    }

    function test_recoveryGoesWhereTheRecipientSigned() public {
        factory.deploy(registered);
        bytes32 domainType = keccak256("EIP712Domain(string name,string version)");
        bytes32 digest = _typed(
            keccak256(abi.encode(domainType, keccak256("Rhinestone Deposit Recovery"), keccak256("1"))),
            abi.encode(keccak256("RecoverDeposit(uint256 depositId,address destination)"), 5, user.addr)
        );
        vm.startPrank(address(treasury));
        vm.expectRevert(DepositAccount.RefundNotApproved.selector);
        account.recover(Refund(5, address(usdc), thief.addr, 100e6), _sign(recipient, digest));
        vm.expectRevert(DepositAccount.RefundNotApproved.selector);
        account.recover(Refund(5, address(usdc), user.addr, 100e6), _sign(operator, digest));
        account.recover(Refund(5, address(usdc), user.addr, 100e6), _sign(recipient, digest));
        assertEq(usdc.balanceOf(user.addr), 100e6);
    }

    // Gasless deposits

    function testFuzz_erc2612PermitFundsOnlyItsAccount(bool frontRun) public {
        DepositAccount other = _permitSetUp();
        bytes32 permitType =
            keccak256("Permit(address owner,address spender,uint256 value,uint256 nonce,uint256 deadline)");
        bytes memory message = abi.encode(permitType, user.addr, account, 5e6, 0, block.timestamp);
        (uint8 v, bytes32 r, bytes32 s) = vm.sign(user.privateKey, _typed(_domainOf(address(usdc)), message));
        if (frontRun) IERC20Permit(address(usdc)).permit(user.addr, address(account), 5e6, block.timestamp, v, r, s);

        vm.startPrank(address(treasury));
        vm.expectRevert("ERC20: transfer amount exceeds allowance");
        other.pullWithPermit(Token(address(usdc), 5e6), user.addr, block.timestamp, v, r, s);
        account.pullWithPermit(Token(address(usdc), 5e6), user.addr, block.timestamp, v, r, s);
        assertEq(usdc.balanceOf(address(account)), 105e6);
    }

    function test_permit2SignatureFundsOnlyItsAccount() public {
        DepositAccount other = _permitSetUp();
        _approve(user.addr, usdc, permit2);
        ISinglePermit2.Permit memory permit = ISinglePermit2.Permit(Token(address(usdc), 5e6), 9, block.timestamp);
        bytes32 permitType = keccak256(
            "PermitTransferFrom(TokenPermissions permitted,address spender,uint256 nonce,uint256 deadline)"
            "TokenPermissions(address token,uint256 amount)"
        );
        bytes32 permitted =
            keccak256(abi.encode(keccak256("TokenPermissions(address token,uint256 amount)"), usdc, 5e6));
        bytes memory signature =
            _sign(user, _typed(_domainOf(permit2), abi.encode(permitType, permitted, account, 9, block.timestamp)));

        vm.startPrank(address(treasury));
        vm.expectRevert(InvalidSigner.selector);
        other.pullWithPermit2(permit, user.addr, signature);
        account.pullWithPermit2(permit, user.addr, signature);
        assertEq(usdc.balanceOf(address(account)), 105e6);
    }

    function _permitSetUp() private returns (DepositAccount thiefsAccount) {
        usdc.mint(user.addr, 5e6);
        factory.deploy(registered);
        return DepositAccount(factory.deploy(Registration(address(treasury), 0, thief.addr, TARGET, address(usdc))));
    }

    function _domainOf(address verifier) private view returns (bytes32) {
        return IERC20Permit(verifier).DOMAIN_SEPARATOR();
    }

    function _approval(Refund memory refund, Vm.Wallet memory approver) private view returns (bytes memory) {
        bytes32 refundType =
            keccak256("Refund(uint256 depositId,address token,address to,uint256 amount,uint256 deadline)");
        return _signFor(address(account), approver, abi.encode(refundType, refund, block.timestamp));
    }
}

/// forge-config: default.fuzz.runs = 64
contract DepositsV2Test is DepositsTest {
    function _version() internal pure override returns (uint256) {
        return 2;
    }
}
