// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Vm} from "forge-std/Vm.sol";
import {DepositAccount} from "../../src/deposits/DepositAccount.sol";
import {DepositFactory} from "../../src/deposits/DepositFactory.sol";
import {DepositPolicy} from "../../src/deposits/DepositPolicy.sol";
import {DepositSettings} from "../../src/deposits/DepositSettings.sol";
import {PostBridgeSwapper} from "../../src/deposits/PostBridgeSwapper.sol";
import {Registration} from "../../src/deposits/Registration.sol";
import {BridgeWorld} from "../bridges/BridgeWorld.sol";

/// One registered account that holds 100 USDC and is not deployed yet, and a real Uniswap pool at 1:1.
abstract contract DepositWorld is BridgeWorld {
    PostBridgeSwapper swapper;
    DepositPolicy policy;
    DepositFactory factory;
    Registration registered;
    DepositAccount account;
    address router;

    function setUp() public virtual override {
        super.setUp();
        swapper = new PostBridgeSwapper();
        policy = new DepositPolicy(permit2, address(escrow), address(across), address(oftArbiter), address(swapper));
        factory = new DepositFactory(policy);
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
