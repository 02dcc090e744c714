// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Call, NATIVE, OP_IN_RUNNER, Order} from "../../src/core/Order.sol";
import {DepositPolicy as Policy} from "../../src/deposits/DepositPolicy.sol";
import {DepositSettings as Settings} from "../../src/deposits/DepositSettings.sol";
import {DepositPolicyV2} from "../../src/v2/DepositPolicyV2.sol";
import {Relay} from "../bridges/BridgeWorld.sol";
import {Orders} from "../support/Orders.sol";
import {DepositWorld} from "./DepositWorld.sol";

/// A deposit of 100 USDC under a floor of 99% and an independent attester, with Across allowed.
abstract contract FlooredDeposit is DepositWorld {
    function setUp() public override {
        super.setUp();
        factory.prepare(registered, address(usdc));
        _setFloor(address(usdc), 0.99e36);
        _allow(Settings.Kind.Attester, 0, user.addr, 0);
        vm.prank(owner.addr);
        policy.setMinAttestations(address(treasury), 1);
    }

    function _bridge(Order memory order) internal returns (Relay memory) {
        return _bridgeAcross(order, _signed(order, address(across), operator));
    }
}

contract AcrossFeeTest is FlooredDeposit {
    /// The wrong result, and the reason for version 2's rule.
    function test_version1LetsAnOperatorKeyTakeTheDepositAsAFee() public {
        _expireAcross(_bridge(_acrossOrder(_acrossRoute(address(0), 100e6 - 1))));
        assertTrue(_run(address(usdc), 0, abi.encodeCall(IERC20.transfer, (thief.addr, 100e6 - 1))));
        assertEq(usdc.balanceOf(thief.addr), 100e6 - 1);
        assertEq(usdc.balanceOf(address(account)), 1);
    }
}

/// forge-config: default.fuzz.runs = 32
contract AcrossFeeV2Test is FlooredDeposit {
    function _version() internal pure override returns (uint256) {
        return 2;
    }

    function test_noFeeOnEntryHoweverSmall() public {
        uint256[3] memory fees = [uint256(100e6 - 1), 1e6, 1];
        for (uint256 i; i < fees.length; ++i) {
            Order memory order = _acrossOrder(_acrossRoute(address(0), fees[i]));
            bytes memory signature = _signed(order, address(across), operator);
            vm.expectRevert(abi.encodeWithSelector(DepositPolicyV2.FeeBeforeDelivery.selector, fees[i]));
            vm.prank(address(treasury));
            across.bridge(order, signature);
        }
        assertEq(usdc.balanceOf(address(account)), 100e6);
    }

    function test_anInputWithoutAFloorStillPaysOnEntry() public {
        _setFloor(address(usdc), 0);
        _bridge(_acrossOrder(_acrossRoute(address(0), 0.5e6)));
        assertEq(usdc.balanceOf(address(treasury)), 0.5e6);
    }

    function testFuzz_retriesCostNothingAndTheFeeIsPaidOnce(uint8 retries) public {
        for (uint256 i; i < retries % 4; ++i) {
            _expireAcross(_bridge(_chargedOrder(i, 0.9e6)));
            assertEq(usdc.balanceOf(address(account)), 100e6);
        }
        assertTrue(_fillAcross(_bridge(_chargedOrder(4, 0.9e6)), 1_000_000));
        assertEq(usdc.balanceOf(recipient.addr), 99e6);
        assertEq(usdc.balanceOf(address(treasury)), 0.9e6);
    }

    function test_theFloorAppliesToWhatTheFeeLeaves() public {
        bytes memory reason = abi.encodeWithSelector(Policy.BelowFloor.selector, usdc, 99e6 - 1, 99e6);
        _refused(_chargedOrder(0, 0.9e6 + 1), address(across), reason);
        reason = abi.encodeWithSelector(DepositPolicyV2.FeeAboveOutput.selector, 100e6, 99.9e6);
        _refused(_chargedOrder(0, 100e6), address(across), reason);
    }

    function test_theFeeCallDoesNothingElse() public {
        for (uint256 i; i < 7; ++i) {
            Order memory order = _chargedOrder(0, 1);
            Call memory call = order.mandate.destOps.ops[0];
            if (i == 0) call.data = abi.encodeCall(IERC20.transfer, (thief.addr, 1));
            if (i == 1) call.data = abi.encodeCall(IERC20.approve, (address(treasury), 1));
            if (i == 2) call.data = bytes.concat(abi.encodeCall(IERC20.transfer, (address(treasury), 99e6)), hex"00");
            if (i == 3) call.to = address(weth);
            if (i == 4) call.value = 1;
            if (i == 5) order.mandate.destOps.vt = bytes1(0x02);
            if (i == 6) order.mandate.destOps.ops = _withMoreCalls(order, 5);
            _refused(order, address(across), abi.encodePacked(Policy.NotPostBridgeSwap.selector));
        }
    }

    function test_aNativeOutputPaysTheFeeInCoin() public {
        _setFloor(NATIVE, 0.99e36);
        Order memory order = _chargedOrder(0, 0);
        order.mandate.target.tokenOut[0].token = NATIVE;
        order.mandate.destOps.ops[0] = Call(thief.addr, 0.9e6, "");
        _refused(order, address(across), abi.encodePacked(Policy.NotPostBridgeSwap.selector));
        order.mandate.destOps.ops[0].to = address(treasury);
        assertTrue(_fillAcross(_bridge(order), 1_000_000));
        assertEq(recipient.addr.balance, 99e6);
        assertEq(address(treasury).balance, 1 ether + 0.9e6);
    }

    function test_aSwapTakesWhatTheFeeLeaves() public {
        _setFloor(address(weth), 0.98e36);
        Order memory order = _chargedOrder(0, 0.9e6);
        order.mandate.destOps.ops = _withMoreCalls(order, 3);
        assertTrue(_fillAcross(_bridge(order), 1_000_000));
        assertApproxEqAbs(weth.balanceOf(recipient.addr), 99e6 * 0.9995, 100);
        assertEq(usdc.balanceOf(address(treasury)), 0.9e6);
    }

    /// Across delivers 99.9 USDC to the handler, which pays `fee` of it to the Treasury.
    function _chargedOrder(uint256 nonce, uint256 fee) private view returns (Order memory order) {
        order = _acrossOrder(_acrossRoute(handler, 0));
        order.nonce = nonce;
        order.mandate.target.tokenOut[0].amount = 99.9e6;
        bytes memory pay = abi.encodeCall(IERC20.transfer, (address(treasury), fee));
        order.mandate.destOps = Orders.op(OP_IN_RUNNER, Orders.calls(address(usdc), 0, pay));
    }

    /// `count` calls: the order's fee call, repeated, then a swap of 99 USDC.
    function _withMoreCalls(Order memory order, uint256 count) private view returns (Call[] memory calls) {
        calls = new Call[](count);
        for (uint256 i; i < count - 2; ++i) {
            calls[i] = order.mandate.destOps.ops[0];
        }
        Call[] memory swap = _withSwap(_inventoryOrder(), _swap(98e6)).mandate.destOps.ops;
        (calls[count - 2], calls[count - 1]) = (swap[0], swap[1]);
    }
}
