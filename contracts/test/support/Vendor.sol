// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Vm} from "forge-std/Vm.sol";

interface IFiatToken {
    function initialize(string memory, string memory, string memory, uint8, address, address, address, address) external;
    function initializeV2(string memory name) external;
    function initializeV2_1(address lostAndFound) external;
    function initializeV2_2(address[] memory blacklisted, string memory symbol) external;
    function configureMinter(address minter, uint256 allowance) external returns (bool);
    function mint(address to, uint256 amount) external returns (bool);
    function blacklist(address account) external;
}

/// @notice Deploys other projects' real bytecode from the built artifacts.
library Vendor {
    Vm private constant vm = Vm(address(uint160(uint256(keccak256("hevm cheat code")))));
    address private constant CREATE2_DEPLOYER = 0x4e59b44847b379578588920cA78FbF26c0B4956C;
    bytes32 private constant PERMIT2_SALT = bytes32(uint256(0xd3af2663da51c10215000000));

    address internal constant PERMIT2 = 0x000000000022D473030F116dDEE9F6B43aC78BA3;

    function deployPermit2() internal {
        (bool ok,) = CREATE2_DEPLOYER.call(bytes.concat(PERMIT2_SALT, vm.parseBytes(_shipped("Permit2"))));
        require(ok && PERMIT2.code.length != 0, "Permit2 is not at its usual address");
    }

    /// @dev Circle's token behind its proxy. The caller may mint and blacklist.
    function deployUsdc() internal returns (IFiatToken usdc) {
        address checker = _create(vm.parseBytes(_shipped("SignatureChecker")));
        string memory unlinked = _shipped("FiatTokenV2_2");
        string memory placeholder = string.concat("__$", vm.split(unlinked, "$")[1], "$__");
        string memory linked = vm.replace(unlinked, placeholder, vm.replace(vm.toString(checker), "0x", ""));
        bytes memory proxyCode =
            bytes.concat(vm.parseBytes(_shipped("FiatTokenProxy")), abi.encode(_create(vm.parseBytes(linked))));
        usdc = IFiatToken(_create(proxyCode));
        // The proxy does not pass on its admin's calls.
        vm.store(address(usdc), keccak256("org.zeppelinos.proxy.admin"), bytes32(uint256(0xad)));

        address self = address(this);
        usdc.initialize("USD Coin", "USDC", "USD", 6, self, self, self, self);
        usdc.initializeV2("USD Coin");
        usdc.initializeV2_1(self);
        usdc.initializeV2_2(new address[](0), "USDC");
        usdc.configureMinter(self, type(uint256).max);
    }

    function deployTestArtifact(string memory name, bytes memory args) internal returns (address) {
        return _create(bytes.concat(vm.parseBytes(_bytecode("../.cache/test-artifacts/", name)), args));
    }

    function _shipped(string memory name) private view returns (string memory) {
        return _bytecode("../artifacts/vendor/", name);
    }

    function _bytecode(string memory folder, string memory name) private view returns (string memory) {
        return vm.parseJsonString(vm.readFile(string.concat(folder, name, ".json")), ".bytecode");
    }

    function _create(bytes memory code) private returns (address deployed) {
        assembly ("memory-safe") {
            deployed := create(0, add(code, 0x20), mload(code))
        }
        require(deployed != address(0), "deployment failed");
    }
}
