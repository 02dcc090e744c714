// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {Vendor} from "./Vendor.sol";

struct ModuleSetup {
    address module;
    bytes data;
}

interface INexusParts {
    function createAccount(bytes memory initData, bytes32 salt) external returns (address);
    function getInitNexusCalldata(
        ModuleSetup[] memory validators,
        ModuleSetup[] memory executors,
        ModuleSetup memory hook,
        ModuleSetup[] memory fallbacks,
        address registry,
        address[] memory attesters,
        uint8 threshold
    ) external view returns (bytes memory);
}

interface ISafeParts {
    function createProxyWithNonce(address singleton, bytes memory setup, uint256 salt) external returns (address);
    function setup(address[] memory, uint256, address, bytes memory, address, address, uint256, address) external;
    function enableModule(address module) external;
    function getMessageHash(bytes memory message) external view returns (bytes32);
}

/// @notice An ERC-7579 validator that accepts one key's signature of the plain digest.
contract OneKeyValidator {
    address private immutable key;

    constructor(address key_) {
        key = key_;
    }

    function onInstall(bytes calldata) external {}

    function isModuleType(uint256 moduleTypeId) external pure returns (bool) {
        return moduleTypeId == 1;
    }

    function isValidSignatureWithSender(address, bytes32 digest, bytes memory signature) external view returns (bytes4) {
        return ECDSA.recover(digest, signature) == key ? bytes4(0x1626ba7e) : bytes4(0xffffffff);
    }
}

/// @notice Smart accounts on their makers' own bytecode.
library Accounts {
    function deployNexus(address validator, address executor) internal returns (address) {
        // No user operation is sent, so any address will do as the entry point.
        address implementation = Vendor.deployTestArtifact("Nexus", abi.encode(address(0x4337)));
        address factory = Vendor.deployTestArtifact("NexusAccountFactory", abi.encode(implementation, address(this)));
        return INexusParts(factory).createAccount(_nexusSetup(validator, executor), 0);
    }

    function deploySafe(address[] memory owners) internal returns (address) {
        address handler = Vendor.deployTestArtifact("CompatibilityFallbackHandler", "");
        bytes memory setup =
            abi.encodeCall(ISafeParts.setup, (owners, 1, address(0), "", handler, address(0), 0, address(0)));
        address factory = Vendor.deployTestArtifact("SafeProxyFactory", "");
        return ISafeParts(factory).createProxyWithNonce(Vendor.deployTestArtifact("Safe", ""), setup, 0);
    }

    function _nexusSetup(address validator, address executor) private returns (bytes memory) {
        ModuleSetup memory noHook;
        return INexusParts(Vendor.deployTestArtifact("NexusBootstrap", "")).getInitNexusCalldata(
            _only(validator), _only(executor), noHook, new ModuleSetup[](0), address(0), new address[](0), 0
        );
    }

    function _only(address module) private pure returns (ModuleSetup[] memory list) {
        list = new ModuleSetup[](1);
        list[0].module = module;
    }
}
