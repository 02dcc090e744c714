// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Executor} from "../../src/core/Executor.sol";
import {Filler} from "../../src/core/Filler.sol";
import {Call, Claim, Layer, Order, Terms} from "../../src/core/Order.sol";
import {Action, Result} from "../../src/core/Treasury.sol";
import {OrderHasher, Orders} from "./Orders.sol";
import {Probe} from "./Probe.sol";
import {QuirkyToken} from "./QuirkyToken.sol";
import {IFiatToken, Vendor} from "./Vendor.sol";
import {Versioned} from "./Versioned.sol";

/// @notice The core contracts on real Permit2 and USDC, with a funded payer and the Treasury as solver.
/// One chain plays both origin and destination.
abstract contract CoreFixture is Versioned {
    using Orders for Order;

    uint256 internal constant FUNDS = 1_000_000e6;
    uint256 internal constant PAID = 101e6;
    uint256 internal constant DELIVERED = 100e6;
    uint256 internal constant PAYER_KEY = 0xa11ce;
    uint256 internal constant OPERATOR_KEY = 0x0be7a707;
    uint256 internal constant STRANGER_KEY = 0xbad;

    address internal payer = vm.addr(PAYER_KEY);
    address internal operator = vm.addr(OPERATOR_KEY);
    address internal stranger = vm.addr(STRANGER_KEY);
    address internal recipient = makeAddr("recipient");
    address internal solver;

    Filler internal filler;
    Executor internal executor;
    IERC20 internal usdc;
    QuirkyToken internal quirky;
    Probe internal probe;
    OrderHasher internal hasher;
    uint256 private lastNonce;

    function setUp() public virtual {
        vm.chainId(8453);
        vm.warp(1_800_000_000);
        Vendor.deployPermit2();
        usdc = IERC20(address(Vendor.deployUsdc()));
        quirky = QuirkyToken(deployCode("QuirkyToken.sol:QuirkyToken"));
        probe = Probe(payable(deployCode("Probe.sol:Probe")));
        hasher = OrderHasher(deployCode("Orders.sol:OrderHasher"));
        _deployCore(address(this));
        (filler, executor) = (escrow.filler(), escrow.executor());
        treasury.setOperator(operator, true);
        solver = address(treasury);

        _fund(payer);
        _approve(payer, Vendor.PERMIT2);
        _approve(payer, address(escrow));
        _fund(solver);
        _approve(solver, address(filler));
    }

    function _fund(address holder) internal {
        IFiatToken(address(usdc)).mint(holder, FUNDS);
        quirky.mint(holder, FUNDS);
        vm.deal(holder, 100 ether);
    }

    function _approve(address holder, address spender) internal {
        vm.startPrank(holder);
        usdc.approve(spender, type(uint256).max);
        quirky.approve(spender, type(uint256).max);
        vm.stopPrank();
    }

    /// @dev USDC for USDC under a new nonce, attested by the operator alone.
    function _order() internal returns (Order memory order) {
        uint256 fillExpiry = block.timestamp + 120;
        order.payer = payer;
        order.nonce = ++lastNonce;
        order.deadline = fillExpiry;
        order.inputs = Orders.tokens(address(usdc), PAID);
        order.mandate.target.recipient = recipient;
        order.mandate.target.tokenOut = Orders.tokens(address(usdc), DELIVERED);
        order.mandate.target.targetChain = block.chainid;
        order.mandate.target.fillExpiry = fillExpiry;

        Terms memory terms;
        terms.solver = solver;
        terms.refundAfter = uint40(fillExpiry + 600);
        terms.threshold = 1;
        terms.attesters = Orders.addresses(operator);
        order.mandate.terms = abi.encode(terms);
    }

    function _sameChainOrder() internal returns (Order memory order) {
        order = _order();
        Terms memory terms = order.terms();
        terms.layer = uint8(Layer.SAME_CHAIN);
        order.mandate.terms = abi.encode(terms);
    }

    function _digest(Order memory order, uint256 chainId) internal view returns (bytes32) {
        return hasher.digest(order, Vendor.PERMIT2, chainId, address(escrow));
    }

    function _sign(Order memory order) internal view returns (bytes memory) {
        return _signDigest(PAYER_KEY, _digest(order, block.chainid));
    }

    function _attested(Claim memory claim) internal view returns (bytes[] memory attestations) {
        attestations = new bytes[](1);
        attestations[0] = _attestation(OPERATOR_KEY, claim.fillId, block.chainid, address(escrow));
    }

    function _claim(Order memory order) internal view returns (Claim memory) {
        return order.claim(hasher.fillId(order));
    }

    function _open(Order memory order) internal returns (Claim memory) {
        bytes memory signature = _sign(order);
        vm.prank(solver);
        escrow.open(order, signature);
        return _claim(order);
    }

    function _fill(Order memory order, uint256 value) internal {
        vm.prank(solver);
        filler.fill{value: value}(order.delivery());
    }

    /// @dev One action through the Treasury, as the server sends it.
    function _run(Call[] memory calls) internal returns (Result memory) {
        Action[] memory actions = new Action[](1);
        actions[0] = Action("action", 2_000_000, false, calls);
        vm.prank(operator);
        return treasury.run(actions)[0];
    }
}
