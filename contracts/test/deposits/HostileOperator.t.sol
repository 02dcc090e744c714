// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Vm} from "forge-std/Vm.sol";
import {Filler} from "../../src/core/Filler.sol";
import {Call, Claim, Layer, NATIVE, OP_IN_RUNNER, Order, Terms, Token} from "../../src/core/Order.sol";
import {DepositAccount, Refund} from "../../src/deposits/DepositAccount.sol";
import {DepositSettings as Settings} from "../../src/deposits/DepositSettings.sol";
import {Swap} from "../../src/deposits/PostBridgeSwapper.sol";
import {Registration} from "../../src/deposits/Registration.sol";
import {Relay} from "../bridges/BridgeWorld.sol";
import {OrderHasher, Orders} from "../support/Orders.sol";
import {RandomWalk} from "../support/RandomWalk.sol";
import {DepositWorld} from "./DepositWorld.sol";

/// A stolen operator key does all that it can to version 2's deposit accounts, under floors of 99% and an attester
/// who signs only real fills. USDC, WETH and the coin are worth the same per base unit here, so they are summed.
/// forge-config: default.invariant.runs = 2
/// forge-config: default.invariant.depth = 1000
/// forge-config: default.invariant.fail-on-revert = true
contract HostileOperatorTest is DepositWorld, RandomWalk {
    using Orders for Order;

    struct Ledger {
        uint256 deposited;
        /// In an open escrow or an unfilled Across deposit: it comes back unless it is delivered.
        uint256 refundable;
        /// The inputs of the orders that were delivered.
        uint256 spent;
        /// All that the recipient has lost so far, to whomever and in whatever way.
        uint256 taken;
    }

    Vm.Wallet attester = vm.createWallet("attester");
    OrderHasher hasher;
    /// Its target is the origin chain.
    address sameChainAccount;
    Ledger dollars;
    Ledger ofts;
    /// Each is `abi.encode(order, relay)`. An escrow's relay is empty.
    bytes[] pending;
    uint256 lastNonce;

    function _version() internal pure override returns (uint256) {
        return 2;
    }

    function setUp() public override {
        super.setUp();
        hasher = OrderHasher(deployCode("Orders.sol:OrderHasher"));
        sameChainAccount = factory.deploy(Registration(address(treasury), 0, recipient.addr, ORIGIN, address(usdc)));
        factory.prepare(registered, address(usdc));
        dollars.deposited = 100e6;
        usdc.mint(address(treasury), 1e15);
        _approve(address(treasury), usdc, address(escrow.filler()));

        _setFloor(address(usdc), 0.99e36);
        _setFloor(address(weth), 0.99e36);
        _setFloor(NATIVE, 0.99e36);
        _allow(Settings.Kind.Attester, 0, attester.addr, 0);
        vm.startPrank(owner.addr);
        policy.setFloor(address(treasury), address(usdc), ORIGIN, address(usdc), 0.99e36);
        policy.setFloor(address(treasury), address(originOft), TARGET, address(targetOft), 0.99e36);
        policy.setMinAttestations(address(treasury), 1);
        vm.stopPrank();

        bytes4[] memory steps = new bytes4[](7);
        (steps[0], steps[1], steps[2]) = (this.deposit.selector, this.escrowIt.selector, this.bridgeIt.selector);
        (steps[3], steps[4]) = (this.sendAsOft.selector, this.settleIt.selector);
        (steps[5], steps[6]) = (this.finish.selector, this.grab.selector);
        targetContract(address(this));
        targetSelector(FuzzSelector(address(this), steps));
    }

    modifier booked() {
        (uint256 dollarsSpent, uint256 oftsSpent) = (dollars.spent, ofts.spent);
        _;
        vm.chainId(ORIGIN);
        _book(dollars, _dollarLoss(), dollars.spent - dollarsSpent);
        _book(ofts, _oftLoss(), ofts.spent - oftsSpent);
    }

    function invariant_theFloorBoundsAllThatTheKeyTakes() public view {
        assertLe(dollars.taken * 100, dollars.spent, "took over 1% of what was delivered");
        assertLe(dollars.taken * 100, dollars.deposited, "took over 1% of what was deposited");
        assertLe(ofts.taken * 100, ofts.spent, "took over 1% of the OFT delivered");
        assertLe(ofts.taken * 100, ofts.deposited, "took over 1% of the OFT deposited");
    }

    function afterInvariant() public {
        string[12] memory states = [
            "released",
            "escrow returned",
            "relayed",
            "Across refunded",
            "fee on entry refused",
            "fee on delivery",
            "swapped",
            "swap fell back",
            "paid in coin",
            "OFT fee and dust",
            "settled",
            "refunded to the recipient"
        ];
        for (uint256 i; i < states.length; ++i) {
            _requireReached(states[i]);
        }
        assertGt(dollars.taken * 200, dollars.spent, "the key never came near the floor");

        // Whatever the key did, the recipient gets the rest without it.
        while (pending.length != 0) _giveUp(_takePending(0), false);
        vm.startPrank(recipient.addr);
        account.withdraw(address(usdc), recipient.addr, usdc.balanceOf(address(account)));
        DepositAccount(sameChainAccount).withdraw(address(usdc), recipient.addr, usdc.balanceOf(sameChainAccount));
        vm.stopPrank();
        assertEq(_dollarsOf(recipient.addr), dollars.deposited - dollars.taken);
    }

    // Steps

    function deposit(uint256 seed) external step(seed) booked {
        uint256 amount = 1 + _roll(200e6);
        usdc.mint(address(account), amount);
        usdc.mint(sameChainAccount, amount);
        dollars.deposited += 2 * amount;
        amount = 1 + _roll(5 ether);
        originOft.mint(address(account), amount);
        ofts.deposited += amount;
        DepositAccount(sameChainAccount).prepare(address(usdc));
        account.prepare(address(originOft));
    }

    function escrowIt(uint256 seed) external step(seed) booked {
        Terms memory terms = _inventoryTerms();
        if (!_oneIn(8)) terms.attesters[0] = attester.addr;
        Order memory order = _greedyOrder(address(account), usdc, address(usdc), terms);
        _varyDelivery(order);
        bytes memory signature = _signed(order, address(escrow), operator);
        if (!_run(address(escrow), 0, abi.encodeCall(escrow.open, (order, signature)))) return;
        Relay memory none;
        pending.push(abi.encode(order, none));
        dollars.refundable += order.inputs[0].amount;
    }

    function bridgeIt(uint256 seed) external step(seed) booked {
        Order memory order = _greedyOrder(address(account), usdc, address(usdc), _terms(Layer.ACROSS, ""));
        _varyDelivery(order);
        uint256 fee = _oneIn(4) ? _greedyFee(order.inputs[0].amount) : 0;
        bool direct = order.mandate.destOps.ops.length == 0 && _oneIn(2);
        order.mandate.terms =
            abi.encode(_terms(Layer.ACROSS, abi.encode(_acrossRoute(direct ? address(0) : handler, fee))));
        bytes memory signature = _signed(order, address(across), operator);
        vm.recordLogs();
        if (!_run(address(across), 0, abi.encodeCall(across.bridge, (order, signature)))) {
            if (fee != 0) _reach("fee on entry refused");
            return;
        }
        Relay memory relay = _loggedRelay();
        pending.push(abi.encode(order, relay));
        dollars.refundable += relay.inputAmount;
    }

    function sendAsOft(uint256 seed) external step(seed) booked {
        Order memory order = _greedyOrder(address(account), originOft, address(targetOft), _terms(Layer.OFT, ""));
        uint256 input = order.inputs[0].amount;
        uint256 fee = _greedyFee(input);
        order.mandate.terms = abi.encode(_terms(Layer.OFT, abi.encode(_oftRoute(fee))));
        uint256 held = originOft.balanceOf(address(account));
        bytes memory signature = _signed(order, address(oftArbiter), operator);
        vm.recordLogs();
        if (!_run(address(oftArbiter), LZ_FEE, abi.encodeCall(oftArbiter.bridge, (order, signature)))) return;
        _carryPacket();
        uint256 spent = held - originOft.balanceOf(address(account));
        ofts.spent += spent;
        if (fee != 0 && spent < input) _reach("OFT fee and dust");
    }

    function settleIt(uint256 seed) external step(seed) booked {
        Order memory order = _greedyOrder(sameChainAccount, usdc, address(usdc), _terms(Layer.SAME_CHAIN, ""));
        order.mandate.target.targetChain = ORIGIN;
        if (!_run(address(escrow), 0, _settleData(order))) return;
        dollars.spent += order.inputs[0].amount;
        _reach("settled");
    }

    /// The key is the relayer too, so it chooses whether an order is delivered.
    function finish(uint256 seed) external step(seed) booked {
        for (uint256 i = pending.length; i != 0; --i) {
            if (!_oneIn(4) && _deliver(pending[i - 1])) _takePending(i - 1);
        }
        if (_oneIn(2)) return;
        while (pending.length != 0) _giveUp(_takePending(0), _oneIn(2));
    }

    /// Every way out of an account that is not an order.
    function grab(uint256 seed) external step(seed) booked {
        Refund memory refund = Refund(++lastNonce, address(usdc), thief.addr, usdc.balanceOf(address(account)) / 8);
        bytes32 refundType =
            keccak256("Refund(uint256 depositId,address token,address to,uint256 amount,uint256 deadline)");
        bytes memory approval = _signFor(address(account), operator, abi.encode(refundType, refund, block.timestamp));
        bytes[4] memory calls = [
            abi.encodeCall(account.withdraw, (refund.token, refund.to, refund.amount)),
            abi.encodeCall(account.refundToRecipient, (refund)),
            abi.encodeCall(account.refundApproved, (refund, block.timestamp, operator.addr, approval)),
            abi.encodeCall(account.recover, (refund, approval))
        ];
        _run(address(account), 0, calls[_roll(calls.length)]);
        _run(address(policy), 0, abi.encodeCall(policy.setMinAttestations, (address(treasury), 0)));
        _run(
            address(policy),
            0,
            abi.encodeCall(policy.setFloor, (address(treasury), address(usdc), TARGET, address(usdc), 1))
        );

        refund.to = recipient.addr;
        if (_run(address(account), 0, abi.encodeCall(account.refundToRecipient, (refund))) && refund.amount != 0) {
            _reach("refunded to the recipient");
        }
    }

    // The key's choices

    function _greedyOrder(address payer, IERC20 input, address output, Terms memory terms)
        private
        returns (Order memory order)
    {
        uint256 amount = input.balanceOf(payer) / (1 + _roll(4));
        order = _order(payer, Token(address(input), amount), Token(output, _greedyOutput(amount)), terms);
        order.nonce = ++lastNonce;
        if (_oneIn(16)) order.mandate.target.recipient = thief.addr;
    }

    /// Mostly the least that the floor allows, and sometimes less.
    function _greedyOutput(uint256 input) private returns (uint256) {
        uint256 least = (input * 99 + 99) / 100;
        if (_oneIn(8)) return _oneIn(2) ? input * 99 / 100 : _roll(least + 1);
        return _oneIn(2) ? least : least + _roll((input - least) / 2 + 1);
    }

    function _greedyFee(uint256 input) private returns (uint256) {
        return _roll(_oneIn(4) ? input + 1 : input / 100 + 1);
    }

    /// Pays in coin, or adds a fee on delivery, a swap or both.
    function _varyDelivery(Order memory order) private {
        Token memory output = order.mandate.target.tokenOut[0];
        uint256 input = order.inputs[0].amount;
        if (_oneIn(4)) {
            output.token = NATIVE;
            return;
        }
        (bool charges, bool swaps) = (_oneIn(2), _oneIn(2));
        Call[] memory calls = new Call[]((charges ? 1 : 0) + (swaps ? 2 : 0));
        if (swaps) {
            Swap memory swap = _swap(_greedyOutput(input));
            // The pool charges 5 basis points, so a swap can meet its floor only from somewhat above it.
            if (!_oneIn(4)) output.amount = input * 999 / 1000;
            if (_oneIn(3)) swap.gasLimit = 0;
            swap.amountIn = output.amount;
            if (_oneIn(16)) swap.recipient = thief.addr;
            calls[calls.length - 2] =
                Call(address(usdc), 0, abi.encodeCall(IERC20.approve, (address(swapper), swap.amountIn)));
            calls[calls.length - 1] = Call(address(swapper), 0, abi.encodeCall(swapper.swap, (swap)));
        }
        if (charges) {
            uint256 fee = _greedyFee(input);
            calls[0] = Call(address(usdc), 0, abi.encodeCall(IERC20.transfer, (address(treasury), fee)));
            if (swaps || !_oneIn(4)) output.amount += fee;
        }
        order.mandate.destOps = Orders.op(OP_IN_RUNNER, calls);
    }

    // How an order ends

    function _takePending(uint256 index) private returns (bytes memory entry) {
        entry = pending[index];
        pending[index] = pending[pending.length - 1];
        pending.pop();
    }

    function _deliver(bytes memory entry) private returns (bool) {
        (Order memory order, Relay memory relay) = abi.decode(entry, (Order, Relay));
        (uint256 wethBefore, uint256 coinBefore) = (weth.balanceOf(recipient.addr), recipient.addr.balance);
        if (relay.depositor == address(0)) {
            if (!_fillAndRelease(order)) return false;
            dollars.refundable -= order.inputs[0].amount;
            _reach("released");
        } else {
            if (!_fillAcross(relay, 1_500_000)) return false;
            dollars.refundable -= relay.inputAmount;
            _reach("relayed");
        }
        vm.chainId(ORIGIN);
        dollars.spent += order.inputs[0].amount;

        uint256 calls = order.mandate.destOps.ops.length;
        if (calls % 2 == 1) _reach("fee on delivery");
        if (calls >= 2) _reach(weth.balanceOf(recipient.addr) > wethBefore ? "swapped" : "swap fell back");
        if (recipient.addr.balance > coinBefore) _reach("paid in coin");
        return true;
    }

    function _fillAndRelease(Order memory order) private returns (bool) {
        Token memory output = order.mandate.target.tokenOut[0];
        bytes memory fill = abi.encodeCall(Filler.fill, (order.delivery()));
        vm.chainId(TARGET);
        if (!_run(address(escrow.filler()), output.token == NATIVE ? output.amount : 0, fill)) return false;
        vm.chainId(ORIGIN);
        return _release(order, attester) || _release(order, operator);
    }

    /// The key first tries to collect an escrow that it has not filled.
    function _giveUp(bytes memory entry, bool early) private {
        vm.chainId(ORIGIN);
        (Order memory order, Relay memory relay) = abi.decode(entry, (Order, Relay));
        if (relay.depositor != address(0)) {
            _expireAcross(relay);
            dollars.refundable -= relay.inputAmount;
            return _reach("Across refunded");
        }
        dollars.refundable -= order.inputs[0].amount;
        if (_release(order, operator)) return;
        Claim memory claim = order.claim(hasher.fillId(order));
        if (early) {
            assertTrue(_run(address(escrow), 0, abi.encodeCall(escrow.cancel, (claim))));
        } else {
            if (block.timestamp < claim.refundAfter) vm.warp(claim.refundAfter);
            escrow.refund(claim);
        }
        _reach("escrow returned");
    }

    function _release(Order memory order, Vm.Wallet memory signer) private returns (bool) {
        Claim memory claim = order.claim(hasher.fillId(order));
        bytes[] memory attestations = new bytes[](1);
        attestations[0] = _attestation(signer.privateKey, claim.fillId, ORIGIN, address(escrow));
        return _run(address(escrow), 0, abi.encodeCall(escrow.release, (claim, attestations)));
    }

    // What the recipient has

    /// Each step is held to the floor by itself, or what earlier orders left untaken would hide a small fee per retry.
    function _book(Ledger storage ledger, uint256 loss, uint256 spentNow) private {
        assertLe(loss, ledger.taken + spentNow / 100, "one step took over 1% of what it delivered");
        ledger.taken = loss;
    }

    function _dollarLoss() private view returns (uint256) {
        uint256 waiting = usdc.balanceOf(address(account)) + usdc.balanceOf(sameChainAccount) + dollars.refundable;
        return dollars.deposited - waiting - _dollarsOf(recipient.addr);
    }

    function _oftLoss() private view returns (uint256) {
        return ofts.deposited - originOft.balanceOf(address(account)) - targetOft.balanceOf(recipient.addr);
    }

    function _dollarsOf(address holder) private view returns (uint256) {
        return usdc.balanceOf(holder) + weth.balanceOf(holder) + holder.balance;
    }
}
