// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IEntryPointExtra} from "@openzeppelin/contracts/account/utils/ERC4337Utils.sol";
import {IEntryPoint, PackedUserOperation} from "@openzeppelin/contracts/interfaces/IERC4337.sol";
import {Execution} from "@openzeppelin/contracts/interfaces/draft-IERC7579.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {MessageHashUtils} from "@openzeppelin/contracts/utils/cryptography/MessageHashUtils.sol";
import {TestBase} from "forge-std/Base.sol";
import {StdAssertions} from "forge-std/StdAssertions.sol";
import {StdCheats} from "forge-std/StdCheats.sol";
import {StdUtils} from "forge-std/StdUtils.sol";
import {Vm} from "forge-std/Vm.sol";
import {Treasury} from "../../src/core/Treasury.sol";
import {BelayAccount} from "../../src/wallet/BelayAccount.sol";
import {BelayAccountFactory} from "../../src/wallet/BelayAccountFactory.sol";
import {BelayPaymaster} from "../../src/wallet/BelayPaymaster.sol";
import {OperationLens} from "../../src/wallet/OperationLens.sol";
import {GasMode} from "../../src/wallet/OperationTerms.sol";
import {SessionValidator} from "../../src/wallet/SessionValidator.sol";
import {OneToOneRouter, PermitToken} from "./Mocks.sol";

/// @dev The real EntryPoint and Treasury, and a counterfactual account that holds 1,000 USDC and 10 ETH.
abstract contract WalletSetup is TestBase, StdAssertions, StdCheats, StdUtils {
    IEntryPoint constant ENTRY_POINT = IEntryPoint(0x0000000071727De22E5E9d8BAf0edAc6f37da032);
    bytes32 constant ENTRY_POINT_SALT = 0x90d8084deab30c2a37c45e8d47f49f2f7965183cb6990a98943ef94940681de3;
    address constant PERMIT2 = 0x000000000022D473030F116dDEE9F6B43aC78BA3;
    address constant EXECUTOR = address(0xe8ec);
    address constant BOB = address(0xb0b);
    bytes32 constant BATCH = bytes32(bytes1(0x01));
    uint256 constant OWNER_KEY = 0xa11ce;
    uint256 constant OPERATOR_KEY = 0x09e7;
    uint256 constant STRANGER_KEY = 0xbad;
    uint256 constant FUNDS = 1000e6;
    uint256 constant RATE = 3000e6;

    Treasury treasury;
    BelayPaymaster paymaster;
    SessionValidator validator;
    BelayAccountFactory factory;
    OperationLens lens;
    PermitToken usdc;
    PermitToken weth;
    OneToOneRouter router;
    address account;
    /// @dev Why the last operation's batch or postOp reverted.
    bytes failure;

    function setUp() public virtual {
        vm.warp(1_000_000);
        bytes memory code = vm.parseJsonBytes(vm.readFile("../artifacts/vendor/EntryPoint.json"), ".bytecode");
        (bool deployed,) = CREATE2_FACTORY.call(abi.encodePacked(ENTRY_POINT_SALT, code));
        assertTrue(deployed && address(ENTRY_POINT).code.length != 0);

        treasury = Treasury(payable(deployCode("Treasury.sol:Treasury", abi.encode(this, address(0)))));
        treasury.setOperator(vm.addr(OPERATOR_KEY), true);
        paymaster = BelayPaymaster(deployCode("BelayPaymaster.sol:BelayPaymaster", abi.encode(treasury)));
        paymaster.deposit{value: 10 ether}();
        validator = SessionValidator(deployCode("SessionValidator.sol:SessionValidator", abi.encode(paymaster)));
        address implementation = deployCode("BelayAccount.sol:BelayAccount", abi.encode(EXECUTOR, validator));
        factory =
            BelayAccountFactory(deployCode("BelayAccountFactory.sol:BelayAccountFactory", abi.encode(implementation)));
        lens = OperationLens(deployCode("OperationLens.sol:OperationLens"));
        usdc = PermitToken(deployCode("test/wallet/Mocks.sol:PermitToken"));
        weth = PermitToken(deployCode("test/wallet/Mocks.sol:PermitToken"));
        router = new OneToOneRouter();
        fund(factory.accountAddress(vm.addr(OWNER_KEY), 0));
    }

    function fund(address next) internal {
        account = next;
        usdc.mint(account, FUNDS);
        vm.deal(account, 10 ether);
    }

    /// @dev Cancun has no EIP-7702, so the delegate's code is put at the EOA.
    function useDelegatedEoa() internal {
        vm.etch(vm.addr(OWNER_KEY), factory.implementation().code);
        fund(vm.addr(OWNER_KEY));
    }

    function sign(uint256 key, bytes32 digest) internal pure returns (bytes memory) {
        (uint8 v, bytes32 r, bytes32 s) = vm.sign(key, digest);
        return abi.encodePacked(r, s, v);
    }

    function opDigest(PackedUserOperation memory op) internal view returns (bytes32) {
        return MessageHashUtils.toEthSignedMessageHash(IEntryPointExtra(address(ENTRY_POINT)).getUserOpHash(op));
    }

    /// @dev What the owner signs for the account to accept `hash` under ERC-1271.
    function messageDigest(address signer, bytes32 hash) internal pure returns (bytes32) {
        bytes32 domainType = keccak256("EIP712Domain(string name,string version,address verifyingContract)");
        return MessageHashUtils.toTypedDataHash(
            keccak256(abi.encode(domainType, keccak256("Belay Account"), keccak256("1"), signer)),
            keccak256(abi.encode(keccak256("AccountMessage(bytes32 hash)"), hash))
        );
    }

    function typedDigest(string memory name, address verifier, bytes32 hash) internal view returns (bytes32) {
        bytes32 domainType =
            keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)");
        return MessageHashUtils.toTypedDataHash(
            keccak256(abi.encode(domainType, keccak256(bytes(name)), keccak256("1"), block.chainid, verifier)), hash
        );
    }

    function pack(uint256 high, uint256 low) internal pure returns (bytes32) {
        return bytes32(high << 128 | low);
    }

    function draft(uint192 nonceKey, bytes memory callData) internal view returns (PackedUserOperation memory op) {
        op.sender = account;
        op.nonce = ENTRY_POINT.getNonce(account, nonceKey);
        if (account.code.length == 0) {
            op.initCode = abi.encodePacked(factory, abi.encodeCall(factory.createAccount, (vm.addr(OWNER_KEY), 0)));
        }
        op.callData = callData;
        op.accountGasLimits = pack(1_200_000, 750_000);
        op.preVerificationGas = 50_000;
        op.gasFees = pack(1 gwei, 1 gwei);
    }

    function ownerOp(Execution[] memory calls) internal view returns (PackedUserOperation memory) {
        return draft(0, abi.encodeCall(BelayAccount(payable(account)).execute, (BATCH, abi.encode(calls))));
    }

    function byOwner(PackedUserOperation memory op) internal view returns (PackedUserOperation memory) {
        op.signature = sign(OWNER_KEY, opDigest(op));
        return op;
    }

    function sponsored() internal pure returns (bytes memory) {
        return abi.encodePacked(GasMode.Sponsored, uint48(0), uint48(0));
    }

    function inUsdc(GasMode mode, uint256 maxAmount) internal view returns (bytes memory) {
        return abi.encodePacked(mode, uint48(0), uint48(0), usdc, RATE, maxAmount);
    }

    function paidBy(PackedUserOperation memory op, bytes memory terms)
        internal
        view
        returns (PackedUserOperation memory)
    {
        return paidBy(op, terms, pack(200_000, 100_000), OPERATOR_KEY);
    }

    function paidBy(PackedUserOperation memory op, bytes memory terms, bytes32 limits, uint256 key)
        internal
        view
        returns (PackedUserOperation memory)
    {
        op.paymasterAndData = abi.encodePacked(paymaster, limits, terms, new bytes(65));
        op.paymasterAndData = abi.encodePacked(paymaster, limits, terms, sign(key, paymaster.sponsorshipDigest(op)));
        return op;
    }

    function bundle(PackedUserOperation memory op) internal {
        PackedUserOperation[] memory ops = new PackedUserOperation[](1);
        ops[0] = op;
        ENTRY_POINT.handleOps(ops, payable(treasury));
    }

    /// @dev Returns the EntryPoint's own verdict on the operation.
    function send(PackedUserOperation memory op) internal returns (bool success) {
        delete failure;
        vm.recordLogs();
        bundle(op);
        Vm.Log[] memory logs = vm.getRecordedLogs();
        for (uint256 i; i < logs.length; ++i) {
            bytes32 topic = logs[i].topics[0];
            if (topic == keccak256("UserOperationEvent(bytes32,address,address,uint256,bool,uint256,uint256)")) {
                (, success) = abi.decode(logs[i].data, (uint256, bool));
            } else if (
                topic == keccak256("UserOperationRevertReason(bytes32,address,uint256,bytes)")
                    || topic == keccak256("PostOpRevertReason(bytes32,address,uint256,bytes)")
            ) {
                (, failure) = abi.decode(logs[i].data, (uint256, bytes));
            }
        }
    }

    function refused(PackedUserOperation memory op, string memory code) internal {
        vm.expectRevert(abi.encodeWithSelector(IEntryPoint.FailedOp.selector, 0, code));
        bundle(op);
    }

    function refused(PackedUserOperation memory op, string memory code, bytes memory reason) internal {
        vm.expectRevert(abi.encodeWithSelector(IEntryPoint.FailedOpWithRevert.selector, 0, code, reason));
        bundle(op);
    }

    function callFailed(uint256 index, bytes memory reason) internal pure returns (bytes memory) {
        return abi.encodeWithSelector(BelayAccount.CallFailed.selector, index, reason);
    }

    function transfer(uint256 amount) internal view returns (Execution memory) {
        return Execution(address(usdc), 0, abi.encodeCall(IERC20.transfer, (BOB, amount)));
    }

    function approve(address spender, uint256 amount) internal view returns (Execution memory) {
        return Execution(address(usdc), 0, abi.encodeCall(IERC20.approve, (spender, amount)));
    }

    function swap(uint256 amount, uint256 minimum) internal view returns (Execution memory) {
        return Execution(address(router), 0, abi.encodeCall(router.swap, (usdc, weth, amount, minimum)));
    }

    function batch(Execution memory a) internal pure returns (Execution[] memory calls) {
        calls = new Execution[](1);
        calls[0] = a;
    }

    function batch(Execution memory a, Execution memory b) internal pure returns (Execution[] memory calls) {
        calls = new Execution[](2);
        (calls[0], calls[1]) = (a, b);
    }
}
