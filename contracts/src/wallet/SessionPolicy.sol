// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {ERC4337Utils} from "@openzeppelin/contracts/account/utils/ERC4337Utils.sol";
import {
    Execution,
    IERC7579Execution,
    IERC7579Module,
    IERC7579ModuleConfig,
    MODULE_TYPE_EXECUTOR,
    MODULE_TYPE_FALLBACK,
    MODULE_TYPE_VALIDATOR
} from "@openzeppelin/contracts/interfaces/draft-IERC7579.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {ISessionAccount} from "./ISessionMeter.sol";
import {Permission} from "./Session.sol";

/// @notice A cumulative allowance. `granted` tells a limit of zero from no permission.
struct Budget {
    bool granted;
    uint256 limit;
    uint256 used;
}

/// @notice A session's permissions as stored, with what it has used of them.
struct Policy {
    bool root;
    Budget gas;
    Budget native;
    address[] limitedTokens;
    mapping(address token => Budget) tokens;
    /// @dev Approvals that were charged when given, and that the spender has not yet been seen to use.
    mapping(address token => mapping(address spender => uint256)) prepaid;
    mapping(address target => bool) contracts;
    /// @dev The zero address stands for every contract but the account.
    mapping(address target => mapping(bytes4 selector => bool)) functions;
}

/// @notice Decides which calls a session key may make. How much they may take is SessionSpending's job.
library SessionPolicy {
    address private constant PERMIT2 = 0x000000000022D473030F116dDEE9F6B43aC78BA3;
    address private constant ANY_CONTRACT = address(0);

    error InvalidPermission(uint256 index);
    error CallNotPermitted(uint256 index, address target, bytes4 selector);

    function load(Policy storage policy, address account, Permission[] memory permissions) internal {
        for (uint256 i; i < permissions.length; ++i) {
            if (!_add(policy, account, permissions[i])) revert InvalidPermission(i);
        }
    }

    function check(Policy storage policy, address account, Execution[] memory calls) internal view {
        for (uint256 i; i < calls.length; ++i) {
            if (!_permits(policy, account, calls[i])) {
                revert CallNotPermitted(i, calls[i].target, bytes4(calls[i].callData));
            }
        }
    }

    /// @dev A field that the kind does not use must be empty: the owner would read it as a limit that nothing holds.
    function _add(Policy storage policy, address account, Permission memory permission) private returns (bool) {
        bytes32 kind = keccak256(bytes(permission.kind));
        address target = permission.target;

        if (kind == keccak256("native-token-transfer")) {
            return target == address(0) && _grant(policy.native, permission);
        }
        if (kind == keccak256("gas-limit")) return target == address(0) && _grant(policy.gas, permission);
        if (kind == keccak256("erc20-token-transfer")) {
            policy.limitedTokens.push(target);
            return target != address(0) && _grant(policy.tokens[target], permission);
        }
        if (permission.limit != 0) return false;
        if (kind == keccak256("root")) {
            policy.root = true;
            return target == address(0) && permission.functions.length == 0;
        }
        if (kind == keccak256("contract-access")) {
            policy.contracts[target] = true;
            return target != address(0) && permission.functions.length == 0;
        }
        if (kind == keccak256("functions-on-contract")) {
            return target != address(0) && _allow(policy, target, permission);
        }
        if (target != address(0)) return false;
        if (kind == keccak256("functions-on-all-contracts")) return _allow(policy, ANY_CONTRACT, permission);
        return kind == keccak256("account-functions") && _allow(policy, account, permission);
    }

    function _grant(Budget storage budget, Permission memory permission) private returns (bool) {
        if (budget.granted || permission.functions.length != 0) return false;
        budget.granted = true;
        budget.limit = permission.limit;
        return true;
    }

    function _allow(Policy storage policy, address target, Permission memory permission) private returns (bool) {
        for (uint256 i; i < permission.functions.length; ++i) {
            policy.functions[target][permission.functions[i]] = true;
        }
        return permission.functions.length != 0;
    }

    /// @dev The refusals come first, so that no permission, not even root, overrides them.
    function _permits(Policy storage policy, address account, Execution memory call) private view returns (bool) {
        address target = call.target;
        bytes4 selector = bytes4(call.callData);
        bool hasSelector = call.callData.length >= 4;

        if (target == account) {
            return hasSelector && !_controlsAccount(selector) && policy.functions[account][selector];
        }
        if (_isInfrastructure(account, target, selector)) return false;
        // Permit2 keeps allowances of its own, which a token's limit would not see being given.
        if (target == PERMIT2 && policy.limitedTokens.length != 0) return false;
        // Tokens name their other ways to approve freely, so only the two known functions pass.
        if (policy.tokens[target].granted) {
            return
                call.callData.length >= 68
                    && (selector == IERC20.transfer.selector || selector == IERC20.approve.selector);
        }

        if (policy.root || policy.contracts[target]) return true;
        if (hasSelector) return policy.functions[target][selector] || policy.functions[ANY_CONTRACT][selector];
        return call.callData.length == 0 && call.value != 0 && policy.native.granted;
    }

    function _controlsAccount(bytes4 selector) private pure returns (bool) {
        return selector == IERC7579Execution.execute.selector
            || selector == IERC7579Execution.executeFromExecutor.selector
            || selector == IERC7579ModuleConfig.installModule.selector
            || selector == IERC7579ModuleConfig.uninstallModule.selector
            || selector == ISessionAccount.executeSession.selector;
    }

    /// @dev The account reads the zero address as itself. A fallback module can be looked up only by a selector that
    /// it serves, so the two functions that configure a module are refused on every contract.
    function _isInfrastructure(address account, address target, bytes4 selector) private view returns (bool) {
        if (target == address(0) || target == address(ERC4337Utils.ENTRYPOINT_V07)) return true;
        if (selector == IERC7579Module.onInstall.selector || selector == IERC7579Module.onUninstall.selector) {
            return true;
        }
        IERC7579ModuleConfig modules = IERC7579ModuleConfig(account);
        return modules.isModuleInstalled(MODULE_TYPE_VALIDATOR, target, "")
            || modules.isModuleInstalled(MODULE_TYPE_EXECUTOR, target, "")
            || modules.isModuleInstalled(MODULE_TYPE_FALLBACK, target, abi.encodePacked(selector));
    }
}
