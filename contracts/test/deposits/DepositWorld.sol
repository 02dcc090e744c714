// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Vm} from "forge-std/Vm.sol";
import {AcrossRoute, OftRoute} from "../../src/bridges/Routes.sol";
import {Filler} from "../../src/core/Filler.sol";
import {Call, Delivery, Layer, Op, Order, Terms, Token} from "../../src/core/Order.sol";
import {Action} from "../../src/core/Treasury.sol";
import {DepositAccount} from "../../src/deposits/DepositAccount.sol";
import {DepositFactory} from "../../src/deposits/DepositFactory.sol";
import {DepositPolicy} from "../../src/deposits/DepositPolicy.sol";
import {DepositSettings} from "../../src/deposits/DepositSettings.sol";
import {PostBridgeSwapper, Swap} from "../../src/deposits/PostBridgeSwapper.sol";
import {Registration} from "../../src/deposits/Registration.sol";
import {DepositPolicyV2} from "../../src/v2/DepositPolicyV2.sol";
import {DepositRules} from "../../src/v2/DepositRules.sol";
import {EscrowV2} from "../../src/v2/EscrowV2.sol";
import {Settlement} from "../../src/v2/Settlement.sol";
import {BridgeWorld, Relay} from "../bridges/BridgeWorld.sol";
import {Orders} from "../support/Orders.sol";

/// One registered account that holds 100 USDC and is not deployed yet, and a real Uniswap pool at 1:1.
abstract contract DepositWorld is BridgeWorld {
    PostBridgeSwapper swapper;
    /// The version under test, through version 1's ABI.
    DepositPolicy policy;
    /// Set in version 2 only.
    DepositPolicyV2 policyV2;
    DepositRules rules;
    DepositFactory factory;
    Registration registered;
    DepositAccount account;
    address router;

    function setUp() public virtual override {
        super.setUp();
        swapper = PostBridgeSwapper(payable(deployCode("PostBridgeSwapper.sol:PostBridgeSwapper")));
        policy = DepositPolicy(_version() == 1 ? _deployPolicyV1() : _deployPolicyV2());
        factory = DepositFactory(deployCode("DepositFactory.sol:DepositFactory", abi.encode(policy)));
        registered = Registration(address(treasury), keccak256("salt"), recipient.addr, TARGET, address(usdc));
        account = DepositAccount(factory.accountOf(registered));
        usdc.mint(address(account), 100e6);
        _deployUniswap();

        vm.startPrank(owner.addr);
        policy.setWrappedNative(address(treasury), ORIGIN, address(weth));
        policy.setWrappedNative(address(treasury), TARGET, address(weth));
        vm.stopPrank();
        _allow(DepositSettings.Kind.SpokePool, TARGET, originPool, 0);
        _allow(DepositSettings.Kind.AcrossHandler, TARGET, handler, 0);
        _allow(DepositSettings.Kind.SwapRouter, TARGET, router, 0);
        _allow(DepositSettings.Kind.OutputToken, TARGET, address(weth), 0);
        _allow(DepositSettings.Kind.OutputToken, TARGET, address(0), 0);
        _allow(DepositSettings.Kind.OutputToken, TARGET, address(targetOft), 0);
        _allow(DepositSettings.Kind.Oft, TARGET, address(originOft), keccak256(abi.encode(TARGET_EID, targetOft, 18)));
    }

    function uniswapV3MintCallback(uint256 amount0, uint256 amount1, bytes calldata) external {
        usdc.mint(msg.sender, address(usdc) < address(weth) ? amount0 : amount1);
        _giveWeth(msg.sender, address(usdc) < address(weth) ? amount1 : amount0);
    }

    function _allow(DepositSettings.Kind kind, uint256 chainId, address subject, bytes32 detail) internal {
        DepositSettings.Entry[] memory entries = new DepositSettings.Entry[](1);
        entries[0] = DepositSettings.Entry(kind, chainId, subject, detail);
        vm.prank(owner.addr);
        policy.setAllowed(address(treasury), entries, true);
    }

    function _signFor(address verifier, Vm.Wallet memory wallet, bytes memory message)
        internal
        view
        returns (bytes memory)
    {
        bytes32 domainType =
            keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)");
        bytes32 domain =
            keccak256(abi.encode(domainType, keccak256("Belay Deposit"), keccak256("1"), block.chainid, verifier));
        return _sign(wallet, _typed(domain, message));
    }

    function _typed(bytes32 domain, bytes memory message) internal pure returns (bytes32) {
        return keccak256(abi.encodePacked(hex"1901", domain, keccak256(message)));
    }

    function _inventoryTerms() internal view returns (Terms memory terms) {
        terms = _terms(Layer.INVENTORY, abi.encode(ORIGIN));
        terms.refundAfter = uint40(block.timestamp + 2 hours);
        terms.threshold = 1;
        terms.attesters = new address[](1);
        terms.attesters[0] = operator.addr;
    }

    function _usdcOrder(Terms memory terms) internal view returns (Order memory) {
        return _order(address(account), Token(address(usdc), 100e6), Token(address(usdc), 99e6), terms);
    }

    function _inventoryOrder() internal view returns (Order memory) {
        return _usdcOrder(_inventoryTerms());
    }

    function _acrossOrder(AcrossRoute memory route) internal view returns (Order memory) {
        return _usdcOrder(_terms(Layer.ACROSS, abi.encode(route)));
    }

    function _oftOrder(OftRoute memory route) internal view returns (Order memory) {
        Terms memory terms = _terms(Layer.OFT, abi.encode(route));
        return _order(address(account), Token(address(originOft), 5 ether), Token(address(targetOft), 5 ether), terms);
    }

    function _swap(uint256 minimum) internal view returns (Swap memory) {
        return Swap(router, abi.encodePacked(usdc, uint24(500), weth), 99e6, minimum, recipient.addr, false, 300_000);
    }

    function _withSwap(Order memory order, Swap memory swap) internal view returns (Order memory) {
        Call[] memory calls = new Call[](2);
        calls[0] = Call(address(usdc), 0, abi.encodeCall(IERC20.approve, (address(swapper), 99e6)));
        calls[1] = Call(address(swapper), 0, abi.encodeCall(swapper.swap, (swap)));
        order.mandate.destOps = Op(bytes1(0x03), calls);
        return order;
    }

    function _delivery(Order memory order) internal pure returns (Delivery memory) {
        return Delivery(order.payer, order.nonce, order.mandate.target, 0, order.mandate.destOps, order.mandate.terms);
    }

    function _readyToFill(Swap memory swap) internal returns (Delivery memory) {
        Order memory order = _withSwap(_inventoryOrder(), swap);
        policy.check(registered, order, address(escrow));
        vm.chainId(TARGET);
        usdc.mint(address(treasury), 99e6);
        _approve(address(treasury), usdc, address(escrow.filler()));
        return _delivery(order);
    }

    function _setFloor(address output, uint256 rate) internal {
        vm.prank(owner.addr);
        policy.setFloor(address(treasury), address(usdc), TARGET, output, rate);
    }

    function _signed(Order memory order, address spender, Vm.Wallet memory key) internal view returns (bytes memory) {
        bytes memory message =
            abi.encode(keccak256("DepositOrder(bytes32 permitDigest)"), this.digestOf(order, spender));
        return abi.encode(order, spender, _signFor(order.payer, key, message));
    }

    function _notAllowed(DepositSettings.Kind kind, uint256 chainId, address subject)
        internal
        pure
        returns (bytes memory)
    {
        return abi.encodeWithSelector(DepositPolicy.NotAllowed.selector, kind, chainId, subject);
    }

    function _refused(Terms memory terms, bytes memory reason) internal {
        _refused(_usdcOrder(terms), address(escrow), reason);
    }

    function _refused(Swap memory swap, bytes memory reason) internal {
        _refused(_withSwap(_inventoryOrder(), swap), address(escrow), reason);
    }

    /// The account's answer to Permit2 for an order that the operator key has really signed.
    function _refused(Order memory order, address spender, bytes memory reason) internal {
        factory.deploy(registered);
        bytes32 digest = this.digestOf(order, spender);
        bytes memory signature = _signed(order, spender, operator);
        vm.expectRevert(reason);
        account.isValidSignature(digest, signature);
    }

    /// One call by the operator key, through the Treasury.
    function _run(address to, uint256 value, bytes memory data) internal returns (bool) {
        Action[] memory actions = new Action[](1);
        actions[0] = Action(0, 2_000_000, false, Orders.calls(to, value, data));
        vm.prank(operator.addr);
        return treasury.run(actions)[0].ok;
    }

    /// The call that settles a same-chain order out of the Treasury's tokens.
    function _settleData(Order memory order) internal view returns (bytes memory) {
        bytes memory signature = _signed(order, address(escrow), operator);
        Settlement memory none;
        if (_version() == 2) return abi.encodeCall(EscrowV2.settle, (order, signature, none));
        Call[] memory fill = Orders.calls(address(escrow.filler()), 0, abi.encodeCall(Filler.fill, (_delivery(order))));
        return abi.encodeCall(escrow.settle, (order, signature, abi.encode(fill)));
    }

    /// Stands in for the refund that Across's dataworker pays after the deadline: the whole input, to the depositor.
    function _expireAcross(Relay memory relay) internal {
        if (block.timestamp <= relay.fillDeadline) vm.warp(relay.fillDeadline + 1);
        vm.prank(originPool);
        IERC20(relay.inputToken).transfer(relay.depositor, relay.inputAmount);
    }

    function _deployPolicyV1() private returns (address) {
        return deployCode("DepositPolicy.sol:DepositPolicy", abi.encode(permit2, escrow, across, oftArbiter, swapper));
    }

    function _deployPolicyV2() private returns (address) {
        policyV2 = DepositPolicyV2(deployCode("DepositPolicyV2.sol:DepositPolicyV2", abi.encode(permit2)));
        rules = DepositRules(deployCode("DepositRules.sol:DepositRules", abi.encode(policyV2)));
        address[4] memory arbiters = [address(escrow), address(escrow), address(across), address(oftArbiter)];
        vm.startPrank(owner.addr);
        for (uint8 layer; layer < arbiters.length; ++layer) {
            policyV2.setArbiter(address(treasury), arbiters[layer], layer, rules);
        }
        policyV2.setSwapper(address(treasury), TARGET, address(swapper), rules);
        vm.stopPrank();
        return address(policyV2);
    }

    function _deployUniswap() private {
        address pools = _vendor("UniswapV3Factory", "");
        router = _vendor("SwapRouter02", abi.encode(0, pools, 0, weth));
        address pool = abi.decode(
            _call(pools, abi.encodeWithSignature("createPool(address,address,uint24)", usdc, weth, 500)), (address)
        );
        _call(pool, abi.encodeWithSignature("initialize(uint160)", 1 << 96));
        _call(pool, abi.encodeWithSignature("mint(address,int24,int24,uint128,bytes)", this, -1000, 1000, 1e15, ""));
    }
}
