// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Arbiter} from "../../src/core/Arbiter.sol";
import {Escrow} from "../../src/core/Escrow.sol";
import {Filler} from "../../src/core/Filler.sol";
import {Call, OP_IN_RUNNER, Order, Terms, Token} from "../../src/core/Order.sol";
import {DepositPolicy as Policy} from "../../src/deposits/DepositPolicy.sol";
import {DepositSettings as Settings} from "../../src/deposits/DepositSettings.sol";
import {DepositPolicyV2} from "../../src/v2/DepositPolicyV2.sol";
import {DepositRules} from "../../src/v2/DepositRules.sol";
import {IArbiterRules, ISwapperRules, SwapSummary} from "../../src/v2/IDepositRules.sol";
import {Orders} from "../support/Orders.sol";
import {DepositWorld} from "./DepositWorld.sol";

/// A bridge that the policy has never heard of, which keeps the input. Its rules refuse nothing.
contract NewBridge is Arbiter, IArbiterRules {
    constructor(address permit2_) Arbiter(permit2_) {}

    function bridge(Order calldata order, bytes calldata signature) external {
        _pull(order, signature, address(this));
    }

    function checkTerms(address, Order calldata order) external pure returns (uint256 lostOnRefund) {
        return abi.decode(abi.decode(order.mandate.terms, (Terms)).layerData, (uint256));
    }
}

/// A venue with calldata of its own, which pays the minimum from its stock. Its rules refuse nothing.
contract NewVenue is ISwapperRules {
    function trade(SwapSummary calldata swap) external {
        IERC20(swap.input.token).transferFrom(msg.sender, address(this), swap.input.amount);
        IERC20(swap.minOutput.token).transfer(swap.recipient, swap.minOutput.amount);
    }

    function checkSwap(address, uint256, bytes calldata data) external pure returns (SwapSummary memory) {
        return abi.decode(data[4:], (SwapSummary));
    }
}

/// What the Treasury's owner can add in version 2, after the deposit address is in a user's hands.
contract ListingTest is DepositWorld {
    uint8 constant NEW_LAYER = 9;

    NewBridge bridge;
    NewVenue venue;

    function _version() internal pure override returns (uint256) {
        return 2;
    }

    function setUp() public override {
        super.setUp();
        factory.prepare(registered, address(usdc));
        _setFloor(address(usdc), 0.99e36);
        _setFloor(address(weth), 0.98e36);
        bridge = NewBridge(deployCode("Listing.t.sol:NewBridge", abi.encode(permit2)));
        venue = new NewVenue();
    }

    function test_aNewEscrowServesTheSameAddress() public {
        Escrow next = _deployEscrow(2);
        Order memory order = _inventoryOrder();
        _refused(order, address(next), abi.encodeWithSelector(Policy.WrongSpender.selector, next, 0));
        _list(address(next), 0, rules);
        assertEq(factory.accountOf(registered), address(account));
        assertTrue(_run(address(next), 0, abi.encodeCall(next.open, (order, _signed(order, address(next), operator)))));
        assertEq(usdc.balanceOf(address(next)), 100e6);
    }

    function test_aNewBridgeServesTheSameAddress() public {
        Order memory order = _bridgeOrder(0);
        bytes memory data = abi.encodeCall(bridge.bridge, (order, _signed(order, address(bridge), operator)));
        assertFalse(_run(address(bridge), 0, data));
        _list(address(bridge), NEW_LAYER, bridge);
        assertEq(factory.accountOf(registered), address(account));
        assertTrue(_run(address(bridge), 0, data));
        assertEq(usdc.balanceOf(address(bridge)), 100e6);
    }

    function test_aNewBridgeIsHeldToTheFloorAndTheRecipient() public {
        _list(address(bridge), NEW_LAYER, bridge);
        _refused(
            _bridgeOrder(1), address(bridge), abi.encodeWithSelector(DepositPolicyV2.FeeBeforeDelivery.selector, 1)
        );
        Order memory order = _bridgeOrder(0);
        order.mandate.target.tokenOut[0].amount -= 1;
        _refused(order, address(bridge), abi.encodeWithSelector(Policy.BelowFloor.selector, usdc, 99e6 - 1, 99e6));
        order.mandate.target.recipient = thief.addr;
        _refused(order, address(bridge), abi.encodeWithSelector(Policy.WrongTarget.selector, thief.addr, TARGET));
    }

    function test_aNewVenueServesTheSameAddress() public {
        Order memory order = _venueOrder(_trade());
        _refused(order, address(escrow), abi.encodePacked(Policy.NotPostBridgeSwap.selector));
        _listVenue(TARGET + 1, venue);
        _refused(order, address(escrow), abi.encodePacked(Policy.NotPostBridgeSwap.selector));
        _listVenue(TARGET, venue);
        assertEq(factory.accountOf(registered), address(account));
        bytes memory signature = _signed(order, address(escrow), operator);
        assertTrue(_run(address(escrow), 0, abi.encodeCall(escrow.open, (order, signature))));

        vm.chainId(TARGET);
        _giveWeth(address(venue), 98e6);
        usdc.mint(address(treasury), 99e6);
        _approve(address(treasury), usdc, address(escrow.filler()));
        assertTrue(_run(address(escrow.filler()), 0, abi.encodeCall(Filler.fill, (_delivery(order)))));
        assertEq(weth.balanceOf(recipient.addr), 98e6);
        assertEq(usdc.balanceOf(address(venue)), 99e6);
    }

    function test_aNewVenueIsHeldToTheFloorAndTheRecipient() public {
        _listVenue(TARGET, venue);
        SwapSummary memory swap = _trade();
        swap.minOutput.amount -= 1;
        bytes memory reason = abi.encodeWithSelector(Policy.BelowFloor.selector, weth, 98e6 - 1, 98e6);
        _refused(_venueOrder(swap), address(escrow), reason);
        swap.minOutput.token = thief.addr;
        _refused(_venueOrder(swap), address(escrow), _notAllowed(Settings.Kind.OutputToken, TARGET, thief.addr));
        swap = _trade();
        swap.recipient = thief.addr;
        _refused(_venueOrder(swap), address(escrow), abi.encodePacked(Policy.NotPostBridgeSwap.selector));
    }

    function test_whatIsUnlistedIsRefusedAndTheRecipientStillWithdraws() public {
        _listVenue(TARGET, venue);
        _listVenue(TARGET, ISwapperRules(address(0)));
        _refused(_venueOrder(_trade()), address(escrow), abi.encodePacked(Policy.NotPostBridgeSwap.selector));
        _list(address(escrow), 0, IArbiterRules(address(0)));
        _refused(_inventoryTerms(), abi.encodeWithSelector(Policy.WrongSpender.selector, escrow, 0));
        vm.prank(recipient.addr);
        account.withdraw(address(usdc), recipient.addr, 100e6);
        assertEq(usdc.balanceOf(recipient.addr), 100e6);
    }

    function test_belaysRulesRefuseALayerThatTheyDoNotKnow() public {
        _list(address(bridge), NEW_LAYER, rules);
        _refused(
            _bridgeOrder(0), address(bridge), abi.encodeWithSelector(DepositRules.UnknownLayer.selector, NEW_LAYER)
        );
    }

    function test_onlyTheOwnerLists() public {
        address[2] memory callers = [operator.addr, address(treasury)];
        for (uint256 i; i < callers.length; ++i) {
            bytes memory reason = abi.encodeWithSelector(Settings.NotTreasuryOwner.selector, callers[i]);
            vm.startPrank(callers[i]);
            vm.expectRevert(reason);
            policyV2.setArbiter(address(treasury), address(bridge), NEW_LAYER, bridge);
            vm.expectRevert(reason);
            policyV2.setSwapper(address(treasury), TARGET, address(venue), venue);
            vm.stopPrank();
        }
    }

    /// An owner or a proxy's target would have to be written to storage.
    function test_invariant7_theAddressNeedsOnlyPermit2AndStoresNoOwner() public {
        vm.record();
        address newPolicy = deployCode("DepositPolicyV2.sol:DepositPolicyV2", abi.encode(permit2));
        address newFactory = deployCode("DepositFactory.sol:DepositFactory", abi.encode(newPolicy));
        address deployed = abi.decode(_call(newFactory, abi.encodeCall(factory.deploy, (registered))), (address));
        address[4] memory parts = [newPolicy, newFactory, vm.computeCreateAddress(newFactory, 1), deployed];
        for (uint256 i; i < parts.length; ++i) {
            assertGt(parts[i].code.length, 0);
            (, bytes32[] memory writes) = vm.accesses(parts[i]);
            assertEq(writes.length, 0);
        }
    }

    function _list(address arbiter, uint8 layer, IArbiterRules its) private {
        vm.prank(owner.addr);
        policyV2.setArbiter(address(treasury), arbiter, layer, its);
    }

    function _listVenue(uint256 chainId, ISwapperRules its) private {
        vm.prank(owner.addr);
        policyV2.setSwapper(address(treasury), chainId, address(venue), its);
    }

    function _bridgeOrder(uint256 feeOnEntry) private view returns (Order memory) {
        Terms memory terms = _inventoryTerms();
        (terms.layer, terms.layerData) = (NEW_LAYER, abi.encode(feeOnEntry));
        return _usdcOrder(terms);
    }

    function _trade() private view returns (SwapSummary memory) {
        return SwapSummary(Token(address(usdc), 99e6), Token(address(weth), 98e6), recipient.addr);
    }

    function _venueOrder(SwapSummary memory swap) private view returns (Order memory order) {
        order = _inventoryOrder();
        Call memory approval = Call(address(usdc), 0, abi.encodeCall(IERC20.approve, (address(venue), 99e6)));
        Call memory trade = Call(address(venue), 0, abi.encodeCall(venue.trade, (swap)));
        order.mandate.destOps = Orders.op(OP_IN_RUNNER, Orders.calls(approval, trade));
    }
}
