// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Claim, NATIVE, Order} from "../../src/core/Order.sol";
import {Action} from "../../src/core/Treasury.sol";
import {CoreFixture} from "../support/CoreFixture.sol";
import {Orders} from "../support/Orders.sol";
import {Vendor} from "../support/Vendor.sol";

/// @notice Gas per intent, with opens, fills and releases each sent as one batch. Isolation makes each call a
/// transaction, with cold storage and the cost of its calldata.
/// forge-config: default.isolate = true
contract GasTest is CoreFixture {
    uint256 private constant BATCH = 20;

    function test_usdcToANewHolder() public {
        Order[] memory orders = _ordersOfNewPayers();
        for (uint256 i; i < BATCH; ++i) {
            orders[i].mandate.target.recipient = vm.addr(BATCH + i + 1);
        }
        assertLt(_gasPerIntent(orders, 0), _budget());
        assertEq(usdc.balanceOf(solver), FUNDS + BATCH * (PAID - DELIVERED));
    }

    function test_coinToAnAccountInUse() public {
        Order[] memory orders = _ordersOfNewPayers();
        for (uint256 i; i < BATCH; ++i) {
            orders[i].mandate.target.recipient = orders[i].payer;
            orders[i].mandate.target.tokenOut = Orders.tokens(NATIVE, 0.01 ether);
        }
        assertLt(_gasPerIntent(orders, 0.01 ether), _budget());
        assertEq(usdc.balanceOf(solver), FUNDS + BATCH * PAID);
        assertEq(solver.balance, 100 ether - BATCH * 0.01 ether);
    }

    function _budget() internal pure virtual returns (uint256) {
        return 232_000;
    }

    /// @dev Order `i` is signed by key `i + 1`. Each nonce starts a new word of Permit2's bitmap, the dearer case.
    function _ordersOfNewPayers() private returns (Order[] memory orders) {
        orders = new Order[](BATCH);
        for (uint256 i; i < BATCH; ++i) {
            orders[i] = _order();
            orders[i].payer = vm.addr(i + 1);
            orders[i].nonce = uint256(keccak256(abi.encode(i)));
            _fund(orders[i].payer);
            _approve(orders[i].payer, Vendor.PERMIT2);
        }
    }

    function _gasPerIntent(Order[] memory orders, uint256 fillValue) private returns (uint256 total) {
        Action[][3] memory steps = [new Action[](BATCH), new Action[](BATCH), new Action[](BATCH)];
        for (uint256 i; i < BATCH; ++i) {
            Order memory order = orders[i];
            Claim memory claim = _claim(order);
            bytes memory signature = _signDigest(i + 1, _digest(order, block.chainid));
            steps[0][i] = _action(address(escrow), 0, abi.encodeCall(escrow.open, (order, signature)));
            steps[1][i] = _action(address(filler), fillValue, abi.encodeCall(filler.fill, (Orders.delivery(order))));
            steps[2][i] = _action(address(escrow), 0, abi.encodeCall(escrow.release, (claim, _attested(claim))));
        }
        assertGt(_transactionGas(new Action[](0)), 21_000, "calls are not isolated");
        for (uint256 i; i < steps.length; ++i) {
            uint256 used = _transactionGas(steps[i]) / BATCH;
            emit log_named_uint(["open", "fill", "release"][i], used);
            total += used;
        }
    }

    function _transactionGas(Action[] memory actions) private returns (uint256) {
        vm.prank(operator);
        treasury.run(actions);
        return vm.lastCallGas().gasTotalUsed;
    }

    function _action(address to, uint256 value, bytes memory data) private pure returns (Action memory) {
        return Action(keccak256(data), 250_000, false, Orders.calls(to, value, data));
    }
}

/// forge-config: default.isolate = true
contract GasV2Test is GasTest {
    function _version() internal pure override returns (uint256) {
        return 2;
    }

    /// @dev An open also reads whether the payer has deposited under its nonce.
    function _budget() internal pure override returns (uint256) {
        return 235_000;
    }
}
