// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {InsufficientGas, NoCode, UnauthorizedCaller, UnsupportedOpType} from "../../src/core/Errors.sol";
import {Executor} from "../../src/core/Executor.sol";
import {Filler} from "../../src/core/Filler.sol";
import {Call, OP_AS_ACCOUNT, OP_IN_RUNNER, Order} from "../../src/core/Order.sol";
import {Accounts, ISafeParts, OneKeyValidator} from "../support/Accounts.sol";
import {CoreFixture} from "../support/CoreFixture.sol";
import {Orders} from "../support/Orders.sol";
import {Vendor} from "../support/Vendor.sol";

/// @dev An EIP-7702 delegate with no ERC-1271, so that only the account's own key can authorise its calls.
contract BatchDelegate {
    function executeFromExecutor(bytes32, bytes calldata batch) external returns (bytes[] memory results) {
        Call[] memory calls = abi.decode(batch, (Call[]));
        results = new bytes[](calls.length);
        for (uint256 i; i < calls.length; ++i) {
            (bool ok,) = calls[i].to.call{value: calls[i].value}(calls[i].data);
            require(ok);
        }
    }
}

contract ExecutorTest is CoreFixture {
    uint256 private constant ORIGIN = 10;

    address private validator;
    address private nexus;
    address private safe;

    function setUp() public override {
        super.setUp();
        validator = address(new OneKeyValidator(payer));
        nexus = Accounts.deployNexus(validator, address(executor));
        safe = Accounts.deploySafe(Orders.addresses(payer));
        vm.prank(safe);
        ISafeParts(safe).enableModule(address(executor));
    }

    function test_nexusRunsAWholeIntent() public {
        _runWholeIntent(nexus);
    }

    function test_safeRunsAWholeIntent() public {
        _runWholeIntent(safe);
    }

    function test_aFailingCallsReasonIsBubbled() public {
        address[2] memory accounts = [nexus, safe];
        for (uint256 i; i < accounts.length; ++i) {
            Order memory order = _accountOrder(accounts[i]);
            order.mandate.destOps.ops[0].data = abi.encodeCall(probe.failWith, ("sold out"));
            _expectRefused(order, ORIGIN, _accountSignature(order, ORIGIN), "sold out");
        }
    }

    function test_invariant1_callsNeedTheAccountsSignatureOverThisOrder() public {
        Order memory order = _accountOrder(nexus);
        bytes memory invalid = abi.encodeWithSelector(Executor.InvalidAccountSignature.selector, nexus);
        bytes memory signature = _accountSignature(order, ORIGIN);
        _expectRefused(order, ORIGIN + 1, signature, invalid);
        bytes memory forged = abi.encodePacked(validator, _signDigest(STRANGER_KEY, _digest(order, ORIGIN)));
        _expectRefused(order, ORIGIN, forged, invalid);
        order.mandate.destOps.ops[0].to = stranger;
        _expectRefused(order, ORIGIN, signature, invalid);

        order.mandate.originOps = order.mandate.destOps;
        vm.expectRevert(invalid);
        vm.prank(solver);
        escrow.open(order, signature);
    }

    function test_eachListOfCallsRunsOnce() public {
        Order memory order = _accountOrder(nexus);
        order.mandate.originOps = order.mandate.destOps;
        bytes memory signature = _accountSignature(order, block.chainid);
        bytes memory otherOrigin = _accountSignature(order, ORIGIN);
        (bytes32 digest, bytes32 fillId) = (_digest(order, block.chainid), hasher.fillId(order));

        vm.startPrank(address(escrow));
        executor.runOriginOps(order, signature);
        vm.expectRevert(abi.encodeWithSelector(Executor.AlreadyRun.selector, digest));
        executor.runOriginOps(order, signature);
        vm.startPrank(address(filler));
        executor.runDestOps(order, block.chainid, signature);
        vm.expectRevert(abi.encodeWithSelector(Executor.AlreadyRun.selector, fillId));
        executor.runDestOps(order, ORIGIN, otherOrigin);
        assertEq(probe.count(), 2);
    }

    function test_onlyTheEscrowAndTheFillerCallIt() public {
        Order memory order = _accountOrder(nexus);
        bytes memory unauthorized = abi.encodeWithSelector(UnauthorizedCaller.selector, address(this));
        vm.expectRevert(unauthorized);
        executor.runOriginOps(order, "");
        vm.expectRevert(unauthorized);
        executor.runDestOps(order, ORIGIN, "");
    }

    function test_refusesOrdersThatAreNotForTheAccount() public {
        Order memory order = _accountOrder(nexus);
        order.mandate.destOps.vt = bytes1(OP_IN_RUNNER);
        bytes memory signature = _accountSignature(order, ORIGIN);
        _expectRefused(order, ORIGIN, signature, abi.encodeWithSelector(UnsupportedOpType.selector, 3, 2));
        order.mandate.target.recipient = stranger;
        _expectRefused(order, ORIGIN, "", abi.encodeWithSelector(Filler.RecipientNotPayer.selector, stranger, nexus));

        order = _accountOrder(payer);
        _expectRefused(order, block.chainid, _sign(order), abi.encodeWithSelector(NoCode.selector, payer));
    }

    function test_callsGetAtLeastMinGas() public {
        address[2] memory accounts = [nexus, safe];
        for (uint256 i; i < accounts.length; ++i) {
            Order memory order = _accountOrder(accounts[i]);
            order.mandate.minGas = 1_000_000;
            bytes memory signature = _accountSignature(order, ORIGIN);
            vm.expectPartialRevert(InsufficientGas.selector);
            vm.prank(solver);
            filler.fillAsAccount{gas: 1_000_000}(order, ORIGIN, signature);
        }
    }

    /// forge-config: default.evm_version = "prague"
    function test_aDelegatedAccountSignsWithItsOwnKeyIn64Or65Bytes() public {
        vm.etch(payer, abi.encodePacked(hex"ef0100", address(new BatchDelegate())));
        Order memory order = _accountOrder(payer);
        bytes memory invalid = abi.encodeWithSelector(Executor.InvalidAccountSignature.selector, payer);
        _expectRefused(order, ORIGIN, _signDigest(STRANGER_KEY, _digest(order, ORIGIN)), invalid);
        _fillAsAccount(order, ORIGIN, _signDigest(PAYER_KEY, _digest(order, ORIGIN)));

        order = _accountOrder(payer);
        (bytes32 r, bytes32 vs) = vm.signCompact(PAYER_KEY, _digest(order, ORIGIN));
        _fillAsAccount(order, ORIGIN, abi.encodePacked(r, vs));
        assertEq(probe.lastCaller(), payer);
        assertEq(probe.count(), 2);
    }

    /// forge-config: default.evm_version = "prague"
    function test_anAccountThatIgnoresTheCallsIsNotFilled() public {
        address acceptsAnything = makeAddr("delegate");
        vm.etch(acceptsAnything, hex"00");
        vm.etch(payer, abi.encodePacked(hex"ef0100", acceptsAnything));
        Order memory order = _accountOrder(payer);
        bytes memory reason = abi.encodeWithSelector(Executor.AccountDidNotExecute.selector, payer);
        _expectRefused(order, block.chainid, _sign(order), reason);
    }

    /// @dev The account starts with no approvals: its origin call approves Permit2.
    function _runWholeIntent(address account) private {
        _fund(account);
        Order memory order = _accountOrder(account);
        bytes memory approval = abi.encodeCall(usdc.approve, (Vendor.PERMIT2, PAID));
        order.mandate.originOps = Orders.op(OP_AS_ACCOUNT, Orders.calls(address(usdc), 0, approval));
        order.mandate.destOps.ops = Orders.calls(
            Call(address(probe), 1 ether, ""), Call(address(usdc), 0, abi.encodeCall(usdc.transfer, (recipient, 30e6)))
        );
        bytes memory signature = _accountSignature(order, block.chainid);

        vm.prank(solver);
        escrow.open(order, signature);
        assertEq(usdc.balanceOf(address(escrow)), PAID);
        _fillAsAccount(order, block.chainid, signature);
        assertEq(probe.lastCaller(), account);
        assertEq(address(probe).balance, 1 ether);
        assertEq(usdc.balanceOf(recipient), 30e6);
        assertEq(usdc.balanceOf(account), FUNDS - PAID + DELIVERED - 30e6);
    }

    function _accountOrder(address account) private returns (Order memory order) {
        order = _order();
        order.payer = order.mandate.target.recipient = account;
        order.mandate.destOps = Orders.op(OP_AS_ACCOUNT, Orders.calls(address(probe), 0, ""));
    }

    function _accountSignature(Order memory order, uint256 originChainId) private view returns (bytes memory) {
        bytes32 digest = _digest(order, originChainId);
        if (order.payer == nexus) return abi.encodePacked(validator, _signDigest(PAYER_KEY, digest));
        return _signDigest(PAYER_KEY, ISafeParts(safe).getMessageHash(abi.encode(digest)));
    }

    function _fillAsAccount(Order memory order, uint256 originChainId, bytes memory signature) private {
        vm.prank(solver);
        filler.fillAsAccount(order, originChainId, signature);
    }

    function _expectRefused(Order memory order, uint256 originChainId, bytes memory signature, bytes memory reason)
        private
    {
        vm.expectRevert(reason);
        _fillAsAccount(order, originChainId, signature);
    }
}

/// forge-config: default.evm_version = "prague"
contract ExecutorV2Test is ExecutorTest {
    function _version() internal pure override returns (uint256) {
        return 2;
    }
}
