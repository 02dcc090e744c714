// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Claim, EscrowStatus, Order} from "../../src/core/Order.sol";
import {CoreFixture} from "../support/CoreFixture.sol";
import {Orders} from "../support/Orders.sol";

/// @notice Random steps, allowed or not, checked against a ledger that is kept from the rules alone.
/// forge-config: default.invariant.runs = 24
/// forge-config: default.invariant.depth = 48
/// forge-config: default.invariant.fail-on-revert = true
contract ConservationTest is CoreFixture {
    using Orders for Claim;

    bytes[] private orders;
    mapping(uint256 index => EscrowStatus) private status;
    mapping(uint256 index => bool) private filled;
    uint256 private locked;
    uint256 private released;
    uint256 private delivered;

    function setUp() public override {
        super.setUp();
        this.lock(1, false);
        bytes4[] memory steps = new bytes4[](4);
        (steps[0], steps[1]) = (this.lock.selector, this.fill.selector);
        (steps[2], steps[3]) = (this.end.selector, this.wait.selector);
        targetContract(address(this));
        targetSelector(FuzzSelector(address(this), steps));
    }

    function lock(uint32 amount, bool byDeposit) external {
        Order memory order = _order();
        order.inputs[0].amount = amount;
        if (byDeposit) {
            vm.prank(payer);
            escrow.deposit(order);
        } else {
            _open(order);
        }
        status[orders.length] = EscrowStatus.OPEN;
        orders.push(abi.encode(order));
        locked += amount;
    }

    function fill(uint256 index) external {
        index %= orders.length;
        Order memory order = abi.decode(orders[index], (Order));
        bool allowed = !filled[index] && block.timestamp < order.mandate.target.fillExpiry;
        if (!_attempt(address(filler), abi.encodeCall(filler.fill, (Orders.delivery(order))), allowed)) return;
        filled[index] = true;
        delivered += DELIVERED;
    }

    function end(uint256 index, uint8 way) external {
        index %= orders.length;
        way %= 3;
        Claim memory claim = _claim(abi.decode(orders[index], (Order)));
        bool allowed = status[index] == EscrowStatus.OPEN;
        bytes memory data = abi.encodeCall(escrow.cancel, (claim));
        if (way == 0) {
            data = abi.encodeCall(escrow.release, (claim, filled[index] ? _attested(claim) : new bytes[](0)));
            allowed = allowed && filled[index];
        } else if (way == 1) {
            data = abi.encodeCall(escrow.refund, (claim));
            allowed = allowed && block.timestamp >= claim.refundAfter;
        }
        if (!_attempt(address(escrow), data, allowed)) return;
        status[index] = way == 0 ? EscrowStatus.RELEASED : EscrowStatus.REFUNDED;
        assertTrue(escrow.statusOf(claim.id()) == status[index]);
        locked -= claim.inputs[0].amount;
        if (way == 0) released += claim.inputs[0].amount;
    }

    function wait(uint8 time) external {
        skip(2 * uint256(time));
    }

    function invariant_fundsAreConserved() public view {
        assertEq(usdc.balanceOf(address(escrow)), locked);
        assertEq(usdc.balanceOf(payer), FUNDS - locked - released);
        assertEq(usdc.balanceOf(solver), FUNDS + released - delivered);
        assertEq(usdc.balanceOf(recipient), delivered);
    }

    function _attempt(address to, bytes memory data, bool allowed) private returns (bool ok) {
        vm.prank(solver);
        (ok,) = to.call(data);
        assertEq(ok, allowed);
    }
}

/// forge-config: default.invariant.runs = 24
/// forge-config: default.invariant.depth = 48
/// forge-config: default.invariant.fail-on-revert = true
contract ConservationV2Test is ConservationTest {
    function _version() internal pure override returns (uint256) {
        return 2;
    }
}
