// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Vm} from "forge-std/Vm.sol";
import {AcrossArbiter} from "../../src/bridges/AcrossArbiter.sol";
import {OftArbiter} from "../../src/bridges/OftArbiter.sol";
import {AcrossRoute, OftRoute} from "../../src/bridges/Routes.sol";
import {Layer, Order, Terms, Token} from "../../src/core/Order.sol";
import {OrderHash} from "../../src/core/OrderHash.sol";
import {Vendor} from "../support/Vendor.sol";
import {Versioned} from "../support/Versioned.sol";

interface IMintable is IERC20 {
    function mint(address to, uint256 amount) external;
}

struct Relay {
    address depositor;
    address recipient;
    address exclusiveRelayer;
    address inputToken;
    address outputToken;
    uint256 inputAmount;
    uint256 outputAmount;
    uint256 originChainId;
    uint256 depositId;
    uint32 fillDeadline;
    uint32 exclusivityDeadline;
    bytes message;
}

/// Real Permit2, USDC, WETH, Across and LayerZero bytecode. Both chains share one state and differ by chain id.
abstract contract BridgeWorld is Versioned {
    uint256 constant ORIGIN = 8453;
    uint256 constant TARGET = 42161;
    uint32 constant ORIGIN_EID = 30184;
    uint32 constant TARGET_EID = 30110;
    /// What SimpleMessageLib charges.
    uint256 constant LZ_FEE = 100;
    string constant RELAY =
        "(bytes32,bytes32,bytes32,bytes32,bytes32,uint256,uint256,uint256,uint256,uint32,uint32,bytes)";

    /// The unindexed fields of `FundsDeposited`.
    struct DepositLog {
        address inputToken;
        address outputToken;
        uint256 inputAmount;
        uint256 outputAmount;
        uint32 quoteTimestamp;
        uint32 fillDeadline;
        uint32 exclusivityDeadline;
        address recipient;
        address exclusiveRelayer;
        bytes message;
    }

    Vm.Wallet owner = vm.createWallet("owner");
    Vm.Wallet operator = vm.createWallet("operator");
    Vm.Wallet user = vm.createWallet("user");
    Vm.Wallet recipient = vm.createWallet("recipient");
    Vm.Wallet thief = vm.createWallet("thief");
    address relayer = makeAddr("relayer");

    address permit2 = Vendor.PERMIT2;
    IMintable usdc;
    IERC20 weth;
    AcrossArbiter across;
    OftArbiter oftArbiter;

    address originPool;
    address targetPool;
    address handler;

    address originEndpoint;
    address targetEndpoint;
    address targetLibrary;
    IMintable originOft;
    IMintable targetOft;

    function setUp() public virtual {
        vm.chainId(ORIGIN);
        vm.warp(1_800_000_000);
        Vendor.deployPermit2();
        weth = IERC20(_vendor("WETH9", ""));
        usdc = IMintable(address(Vendor.deployUsdc()));
        _deployCore(owner.addr);
        vm.prank(owner.addr);
        treasury.setOperator(operator.addr, true);
        vm.deal(address(treasury), 1 ether);
        across = AcrossArbiter(deployCode("AcrossArbiter.sol:AcrossArbiter", abi.encode(permit2)));
        oftArbiter = OftArbiter(deployCode("OftArbiter.sol:OftArbiter", abi.encode(permit2)));

        originPool = _deploySpokePool();
        targetPool = _deploySpokePool();
        handler = Vendor.deployTestArtifact("MulticallHandler", "");
        usdc.mint(relayer, 1e18);
        _giveWeth(relayer, 100 ether);
        _approve(relayer, usdc, targetPool);
        _approve(relayer, weth, targetPool);

        (originEndpoint,) = _deployEndpoint(ORIGIN_EID, TARGET_EID);
        (targetEndpoint, targetLibrary) = _deployEndpoint(TARGET_EID, ORIGIN_EID);
        originOft = IMintable(Vendor.deployTestArtifact("TestOft", abi.encode("OFT", originEndpoint, this)));
        targetOft = IMintable(Vendor.deployTestArtifact("TestOft", abi.encode("OFT", targetEndpoint, this)));
        _pair(address(originOft), address(targetOft));
    }

    function digestOf(Order calldata order, address spender) external view returns (bytes32) {
        return OrderHash.permit2Digest(order, permit2, block.chainid, spender);
    }

    function _order(address payer, Token memory input, Token memory output, Terms memory terms)
        internal
        view
        returns (Order memory order)
    {
        order.payer = payer;
        order.deadline = block.timestamp + 600;
        order.inputs = new Token[](1);
        order.inputs[0] = input;
        order.mandate.target.recipient = recipient.addr;
        order.mandate.target.tokenOut = new Token[](1);
        order.mandate.target.tokenOut[0] = output;
        order.mandate.target.targetChain = TARGET;
        order.mandate.target.fillExpiry = block.timestamp + 3600;
        order.mandate.terms = abi.encode(terms);
    }

    function _terms(Layer layer, bytes memory layerData) internal view returns (Terms memory terms) {
        terms.solver = address(treasury);
        terms.layer = uint8(layer);
        terms.layerData = layerData;
    }

    function _acrossRoute(address handler_, uint256 fee) internal view returns (AcrossRoute memory) {
        return AcrossRoute(originPool, handler_, address(weth), fee, uint32(block.timestamp), address(0), 0);
    }

    function _oftRoute(uint256 fee) internal view returns (OftRoute memory) {
        return OftRoute(address(originOft), TARGET_EID, 18, fee, "");
    }

    function _sign(Vm.Wallet memory wallet, bytes32 digest) internal pure returns (bytes memory) {
        (uint8 v, bytes32 r, bytes32 s) = vm.sign(wallet.privateKey, digest);
        return abi.encodePacked(r, s, v);
    }

    /// Deposits, and reads the result as an outside relayer would: from the SpokePool's event alone.
    function _bridgeAcross(Order memory order, bytes memory signature) internal returns (Relay memory relay) {
        vm.recordLogs();
        vm.prank(address(treasury));
        uint256 depositId = across.bridge(order, signature);
        relay = _loggedRelay();
        assertEq(relay.depositId, depositId);
    }

    function _loggedRelay() internal returns (Relay memory relay) {
        Vm.Log memory entry = _logOf(originPool);
        assertEq(uint256(entry.topics[1]), TARGET);
        DepositLog memory data = abi.decode(bytes.concat(abi.encode(32), entry.data), (DepositLog));
        relay.depositor = address(uint160(uint256(entry.topics[3])));
        (relay.recipient, relay.exclusiveRelayer) = (data.recipient, data.exclusiveRelayer);
        (relay.inputToken, relay.outputToken) = (data.inputToken, data.outputToken);
        (relay.inputAmount, relay.outputAmount) = (data.inputAmount, data.outputAmount);
        (relay.originChainId, relay.depositId) = (ORIGIN, uint256(entry.topics[2]));
        (relay.fillDeadline, relay.exclusivityDeadline) = (data.fillDeadline, data.exclusivityDeadline);
        relay.message = data.message;
    }

    function _fillAcross(Relay memory relay, uint256 gas) internal returns (bool ok) {
        vm.chainId(TARGET);
        vm.prank(relayer);
        (ok,) = targetPool.call{gas: gas}(
            abi.encodeWithSignature(string.concat("fillRelay(", RELAY, ",uint256,bytes32)"), relay, ORIGIN, relayer)
        );
    }

    /// Sends, and carries the packet to the other endpoint.
    function _bridgeOft(Order memory order, bytes memory signature, uint256 value) internal {
        vm.recordLogs();
        vm.prank(address(treasury));
        bytes32 guid = oftArbiter.bridge{value: value}(order, signature);
        assertEq(_carryPacket(), guid);
    }

    function _carryPacket() internal returns (bytes32 guid) {
        (bytes memory packet,,) = abi.decode(_logOf(originEndpoint).data, (bytes, bytes, address));
        return this.deliverPacket(packet);
    }

    function deliverPacket(bytes calldata packet) external returns (bytes32 guid) {
        guid = bytes32(packet[81:113]);
        _call(targetLibrary, abi.encodeWithSignature("validatePacket(bytes)", packet));
        bytes32[3] memory origin =
            [bytes32(uint256(ORIGIN_EID)), bytes32(packet[13:45]), bytes32(uint256(uint64(bytes8(packet[1:9]))))];
        bytes memory message = packet[113:];
        bytes32 receiver = bytes32(packet[49:81]);
        string memory lzReceive = "lzReceive((uint32,bytes32,uint64),address,bytes32,bytes,bytes)";
        _call(targetEndpoint, abi.encodeWithSignature(lzReceive, origin, receiver, guid, message, ""));
    }

    function _pair(address onOrigin, address onTarget) internal {
        _call(onOrigin, abi.encodeWithSignature("setPeer(uint32,bytes32)", TARGET_EID, onTarget));
        _call(onTarget, abi.encodeWithSignature("setPeer(uint32,bytes32)", ORIGIN_EID, onOrigin));
    }

    function _giveWeth(address to, uint256 amount) internal {
        vm.deal(address(this), amount);
        (bool ok,) = address(weth).call{value: amount}("");
        assertTrue(ok && weth.transfer(to, amount));
    }

    function _approve(address holder, IERC20 token, address spender) internal {
        vm.prank(holder);
        token.approve(spender, type(uint256).max);
    }

    function _call(address to, bytes memory data) internal returns (bytes memory result) {
        bool ok;
        (ok, result) = to.call(data);
        require(ok, vm.toString(result));
    }

    function _vendor(string memory name, bytes memory args) internal returns (address) {
        return deployCode(string.concat("../artifacts/vendor/", name, ".json"), args);
    }

    function _logOf(address emitter) private returns (Vm.Log memory) {
        Vm.Log[] memory logs = vm.getRecordedLogs();
        for (uint256 i; i < logs.length; ++i) {
            if (logs[i].emitter == emitter) return logs[i];
        }
        revert("no log from this contract");
    }

    function _deploySpokePool() private returns (address) {
        address logic = Vendor.deployTestArtifact("SpokePool", abi.encode(weth, 3600, 21600, 0));
        return Vendor.deployTestArtifact(
            "ERC1967Proxy", abi.encode(logic, abi.encodeWithSignature("initialize(uint32,address)", 7, this))
        );
    }

    function _deployEndpoint(uint32 eid, uint32 remoteEid) private returns (address endpoint, address lib) {
        endpoint = Vendor.deployTestArtifact("EndpointV2", abi.encode(eid, this));
        lib = Vendor.deployTestArtifact("SimpleMessageLib", abi.encode(endpoint, 0));
        _call(endpoint, abi.encodeWithSignature("registerLibrary(address)", lib));
        _call(endpoint, abi.encodeWithSignature("setDefaultSendLibrary(uint32,address)", remoteEid, lib));
        _call(endpoint, abi.encodeWithSignature("setDefaultReceiveLibrary(uint32,address,uint256)", remoteEid, lib, 0));
    }
}
