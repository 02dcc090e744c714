// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {AcrossArbiter} from "../../src/bridges/AcrossArbiter.sol";
import {BridgeArbiter} from "../../src/bridges/BridgeArbiter.sol";
import {OftArbiter} from "../../src/bridges/OftArbiter.sol";
import {AcrossRoute, OftRoute} from "../../src/bridges/Routes.sol";
import {Arbiter} from "../../src/core/Arbiter.sol";
import {NotSolver, UnsupportedOpType} from "../../src/core/Errors.sol";
import {Call, Layer, NATIVE, Op, Order, Terms, Token} from "../../src/core/Order.sol";
import {Vendor} from "../support/Vendor.sol";
import {BridgeWorld, Relay} from "./BridgeWorld.sol";

/// A SpokePool that takes nothing, in the hope of keeping its allowance.
contract IdlePool {
    fallback(bytes calldata) external returns (bytes memory) {
        return abi.encode(0);
    }
}

/// forge-config: default.fuzz.runs = 64
contract BridgesTest is BridgeWorld {
    error InvalidSigner();
    error InvalidNonce();
    error SlippageExceeded(uint256 amount, uint256 minimum);

    uint256 constant GAS = 2_000_000;
    address shop = makeAddr("shop");

    function setUp() public override {
        super.setUp();
        usdc.mint(user.addr, 100e6);
        originOft.mint(user.addr, 100 ether);
        _approve(user.addr, usdc, permit2);
        _approve(user.addr, originOft, permit2);
    }

    function test_across_relayerPaysRecipientAndPayerIsTheRefundAddress() public {
        Order memory order = _acrossOrder(Token(address(usdc), 98e6), address(0));
        Relay memory relay = _depositAcross(order);
        assertEq(relay.depositor, user.addr);
        assertEq(relay.fillDeadline, order.mandate.target.fillExpiry);
        assertEq(relay.message, "");
        assertEq(usdc.balanceOf(originPool), 99e6);
        assertEq(usdc.balanceOf(address(treasury)), 1e6);
        assertEq(usdc.balanceOf(address(across)), 0);

        assertTrue(_fillAcross(relay, GAS));
        assertEq(usdc.balanceOf(recipient.addr), 98e6);
    }

    function test_across_cannotBeFilledAfterTheSignedDeadline() public {
        Relay memory relay = _depositAcross(_acrossOrder(Token(address(usdc), 98e6), address(0)));
        skip(3601);
        assertFalse(_fillAcross(relay, GAS));
        rewind(1);
        assertTrue(_fillAcross(relay, GAS));
    }

    function test_across_directFillUnwrapsForAnEoa() public {
        assertTrue(_fillAcross(_depositAcross(_acrossOrder(Token(NATIVE, 1 ether), address(0))), GAS));
        assertEq(recipient.addr.balance, 1 ether);
    }

    function test_across_handlerPaysNativeToAContract() public {
        Order memory order = _acrossOrder(Token(NATIVE, 1 ether), handler);
        order.mandate.target.recipient = address(treasury);
        assertTrue(_fillAcross(_depositAcross(order), GAS));
        assertEq(address(treasury).balance, 2 ether);
    }

    function test_across_handlerKeepsWethWrappedForAnEoa() public {
        assertTrue(_fillAcross(_depositAcross(_acrossOrder(Token(address(weth), 1 ether), handler)), GAS));
        assertEq(weth.balanceOf(recipient.addr), 1 ether);
    }

    function test_across_runsCallsAndSweepsLeftovers() public {
        Terms memory terms = _terms(Layer.ACROSS, abi.encode(_acrossRoute(handler, 0)));
        terms.sweepTokens = new address[](1);
        terms.sweepTokens[0] = address(weth);
        Order memory order = _order(user.addr, Token(address(usdc), 100e6), Token(NATIVE, 1 ether), terms);
        order.mandate.destOps = _oneCall(3, Call(address(weth), 0.25 ether, ""));
        Relay memory relay = _depositAcross(order);
        assertEq(across.messageOf(order), relay.message);

        assertTrue(_fillAcross(relay, GAS));
        assertEq(weth.balanceOf(recipient.addr), 0.25 ether);
        assertEq(recipient.addr.balance, 0.75 ether);
        assertEq(handler.balance + weth.balanceOf(handler), 0);
    }

    function test_across_aFailingCallFailsTheFill() public {
        Order memory order = _acrossOrder(Token(address(usdc), 98e6), handler);
        order.mandate.destOps = _payShop(3, 99e6);
        assertFalse(_fillAcross(_depositAcross(order), GAS));
    }

    function testFuzz_across_noGasLimitSkipsTheCalls(uint256 gas) public {
        Order memory order = _acrossOrder(Token(address(usdc), 98e6), handler);
        order.mandate.destOps = _payShop(3, 90e6);
        Relay memory relay = _depositAcross(order);
        if (!_fillAcross(relay, bound(gas, 50_000, 300_000))) assertTrue(_fillAcross(relay, GAS));
        assertEq(usdc.balanceOf(shop), 90e6);
        assertEq(usdc.balanceOf(recipient.addr), 8e6);
    }

    function test_across_solverCannotChangeWhatWasSigned() public {
        bytes memory signature = _signed(_acrossOrder(Token(address(usdc), 98e6), handler), address(across));
        for (uint256 i; i < 9; ++i) {
            Order memory order = _acrossOrder(Token(address(usdc), 98e6), handler);
            AcrossRoute memory route = _acrossRoute(handler, 1e6);
            if (i < 5) _tamper(order, i);
            if (i == 5) order.mandate.destOps = _payShop(3, 98e6);
            if (i == 6) route.spokePool = thief.addr;
            if (i == 7) route.handler = thief.addr;
            if (i == 8) route.solverFee = 99e6;
            order.mandate.terms = abi.encode(_terms(Layer.ACROSS, abi.encode(route)));
            _acrossRefuses(order, signature, abi.encodePacked(InvalidSigner.selector));
        }
    }

    function test_across_onlyTheSolverAndOnlyOnce() public {
        Order memory order = _acrossOrder(Token(address(usdc), 98e6), address(0));
        bytes memory signature = _signed(order, address(across));
        vm.expectRevert(abi.encodeWithSelector(NotSolver.selector, this, treasury));
        across.bridge(order, signature);
        _bridgeAcross(order, signature);
        _acrossRefuses(order, signature, abi.encodePacked(InvalidNonce.selector));
    }

    function test_across_refusesWhatItCannotHonour() public {
        Token memory output = Token(address(usdc), 98e6);
        Order memory order = _acrossOrder(output, address(0));
        order.mandate.destOps = _payShop(3, 1);
        _acrossRefuses(order, abi.encodePacked(AcrossArbiter.CallsNeedHandler.selector));

        order = _acrossOrder(output, handler);
        order.mandate.destOps = _payShop(2, 1);
        _acrossRefuses(order, abi.encodeWithSelector(UnsupportedOpType.selector, 2, 3));

        order = _acrossOrder(output, handler);
        order.mandate.originOps = _payShop(2, 1);
        _acrossRefuses(order, abi.encodeWithSelector(Arbiter.OriginOpsNotSupported.selector, 1));

        order = _acrossOrder(output, handler);
        order.inputs[0].amount = 1e6;
        _acrossRefuses(order, abi.encodeWithSelector(BridgeArbiter.FeeTakesAll.selector, 1e6, 1e6));
        order.mandate.target.fillExpiry = block.timestamp;
        _acrossRefuses(order, abi.encodeWithSelector(BridgeArbiter.FillExpired.selector, block.timestamp));
        order.mandate.target.recipient = address(0);
        _acrossRefuses(order, abi.encodePacked(BridgeArbiter.ZeroRecipient.selector));
        order.mandate.target.targetChain = ORIGIN;
        _acrossRefuses(order, abi.encodePacked(BridgeArbiter.NotCrosschain.selector));
        order.mandate.target.tokenOut = new Token[](2);
        _acrossRefuses(order, abi.encodeWithSelector(BridgeArbiter.NotOneInputAndOutput.selector, 1, 2));
        _acrossRefuses(_oftOrder(2, 1, _oftRoute(0)), abi.encodeWithSelector(Arbiter.WrongLayer.selector, 3, 2));
    }

    function test_across_aPayersOwnPoolKeepsNoAllowance() public {
        originPool = address(new IdlePool());
        Order memory order = _acrossOrder(Token(address(usdc), 98e6), address(0));
        bytes memory signature = _signed(order, address(across));
        vm.prank(address(treasury));
        across.bridge(order, signature);
        assertEq(usdc.allowance(address(across), originPool), 0);
        assertEq(usdc.balanceOf(user.addr), 99e6);
    }

    function testFuzz_oft_deliversAndReturnsDustAndExcessFee(uint256 amount, uint256 fee, uint256 excess) public {
        fee = bound(fee, 0, 1 ether);
        amount = bound(amount, 1e12, 99 ether);
        uint256 output = amount - amount % 1e12;
        Order memory order = _oftOrder(amount + fee, output, _oftRoute(fee));
        _bridgeOft(order, _signed(order, address(oftArbiter)), LZ_FEE + bound(excess, 0, 0.5 ether));

        assertEq(targetOft.balanceOf(recipient.addr), output);
        assertEq(originOft.balanceOf(address(treasury)), fee);
        assertEq(originOft.balanceOf(user.addr), 100 ether - output - fee);
        assertEq(address(treasury).balance, 1 ether - LZ_FEE);
        assertEq(originOft.balanceOf(address(oftArbiter)) + address(oftArbiter).balance, 0);
    }

    function test_oft_adapterLocksATokenOfOtherDecimals() public {
        address adapter = Vendor.deployTestArtifact("TestOftAdapter", abi.encode(usdc, originEndpoint, this));
        _pair(adapter, address(targetOft));
        Order memory order = _oftOrder(100e6, 99 ether + 1, OftRoute(adapter, TARGET_EID, 18, 1e6, ""));
        order.inputs[0].token = address(usdc);
        _oftRefuses(order, abi.encodeWithSelector(SlippageExceeded.selector, 99e6, 99e6 + 1));

        order.mandate.target.tokenOut[0].amount = 99 ether;
        _bridgeOft(order, _signed(order, address(oftArbiter)), LZ_FEE);
        assertEq(usdc.balanceOf(adapter), 99e6);
        assertEq(targetOft.balanceOf(recipient.addr), 99 ether);
    }

    function test_oft_solverCannotChangeWhatWasSigned() public {
        bytes memory signature = _signed(_oftOrder(10 ether, 9 ether, _oftRoute(1)), address(oftArbiter));
        for (uint256 i; i < 9; ++i) {
            OftRoute memory route = _oftRoute(1);
            if (i == 5) route.oft = thief.addr;
            if (i == 6) route.dstEid = 1;
            if (i == 7) route.solverFee = 1 ether;
            if (i == 8) route.outputDecimals = 30;
            Order memory order = _oftOrder(10 ether, 9 ether, route);
            if (i < 5) _tamper(order, i);
            vm.expectRevert(InvalidSigner.selector);
            vm.prank(address(treasury));
            oftArbiter.bridge{value: LZ_FEE}(order, signature);
        }
    }

    function test_oft_refusesWhatItCannotHonour() public {
        Order memory order = _oftOrder(1 ether + 5, 1 ether + 5, _oftRoute(0));
        _oftRefuses(order, abi.encodeWithSelector(SlippageExceeded.selector, 1 ether, 1 ether + 5));
        order.inputs[0] = Token(address(usdc), 1e6);
        _oftRefuses(order, abi.encodeWithSelector(OftArbiter.WrongOftToken.selector, originOft, usdc));
        order.mandate.destOps = _payShop(3, 1);
        _oftRefuses(order, abi.encodePacked(OftArbiter.CallsNotSupported.selector));
    }

    function _tamper(Order memory order, uint256 field) private view {
        if (field == 0) order.mandate.target.recipient = thief.addr;
        if (field == 1) order.mandate.target.tokenOut[0].token = thief.addr;
        if (field == 2) order.mandate.target.tokenOut[0].amount = 1;
        if (field == 3) order.mandate.target.targetChain = 10;
        if (field == 4) order.mandate.target.fillExpiry += 1;
    }

    function _acrossOrder(Token memory output, address handler_) private view returns (Order memory) {
        Terms memory terms = _terms(Layer.ACROSS, abi.encode(_acrossRoute(handler_, 1e6)));
        return _order(user.addr, Token(address(usdc), 100e6), output, terms);
    }

    function _oftOrder(uint256 input, uint256 output, OftRoute memory route) private view returns (Order memory) {
        Terms memory terms = _terms(Layer.OFT, abi.encode(route));
        return _order(user.addr, Token(address(originOft), input), Token(address(targetOft), output), terms);
    }

    function _payShop(uint8 opType, uint256 amount) private view returns (Op memory) {
        return _oneCall(opType, Call(address(usdc), 0, abi.encodeCall(IERC20.transfer, (shop, amount))));
    }

    function _oneCall(uint8 opType, Call memory call) private pure returns (Op memory op) {
        op = Op(bytes1(opType), new Call[](1));
        op.ops[0] = call;
    }

    function _signed(Order memory order, address spender) private view returns (bytes memory) {
        return _sign(user, this.digestOf(order, spender));
    }

    function _depositAcross(Order memory order) private returns (Relay memory) {
        return _bridgeAcross(order, _signed(order, address(across)));
    }

    function _acrossRefuses(Order memory order, bytes memory reason) private {
        _acrossRefuses(order, _signed(order, address(across)), reason);
    }

    function _acrossRefuses(Order memory order, bytes memory signature, bytes memory reason) private {
        vm.expectRevert(reason);
        vm.prank(address(treasury));
        across.bridge(order, signature);
    }

    function _oftRefuses(Order memory order, bytes memory reason) private {
        bytes memory signature = _signed(order, address(oftArbiter));
        vm.expectRevert(reason);
        vm.prank(address(treasury));
        oftArbiter.bridge{value: LZ_FEE}(order, signature);
    }
}
