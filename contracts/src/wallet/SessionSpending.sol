// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {ERC4337Utils} from "@openzeppelin/contracts/account/utils/ERC4337Utils.sol";
import {PackedUserOperation} from "@openzeppelin/contracts/interfaces/IERC4337.sol";
import {Execution} from "@openzeppelin/contracts/interfaces/draft-IERC7579.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {ISessionMeter} from "./ISessionMeter.sol";
import {GasMode, GasTerms, OperationTerms} from "./OperationTerms.sol";
import {Budget, Policy} from "./SessionPolicy.sol";

/// @notice Charges a session's allowances. The account is `msg.sender` throughout. Tokens are measured by balance
/// around each call, because calldata does not show what a contract takes under an approval that the owner gave it.
library SessionSpending {
    error GasLimitExceeded(uint256 cost, uint256 remaining);
    /// @dev `token` is zero for the native coin.
    error AllowanceExceeded(address token, uint256 amount, uint256 remaining);
    error PaymasterNotPermitted(address paymaster);

    /// @notice Charges the most that the operation's gas can cost the account.
    /// @dev A key sets its own gas price and can be its own bundler, so unbounded gas would be a way to take the
    /// account's coin. A foreign paymaster could likewise charge any token that it is approved for.
    function chargeGas(Policy storage policy, PackedUserOperation calldata op, address trustedPaymaster) internal {
        address paymaster = ERC4337Utils.paymaster(op);
        if (paymaster != address(0)) {
            if (paymaster != trustedPaymaster) revert PaymasterNotPermitted(paymaster);
            (GasTerms memory terms,) = OperationTerms.gasTerms(op);
            if (terms.mode == GasMode.Sponsored) return;
            _charge(policy, policy.tokens[terms.token], terms.token, terms.maxAmount);
        }
        Budget storage gas = policy.gas;
        if (!gas.granted && (policy.root || paymaster != address(0))) return;
        uint256 cost = OperationTerms.maxCost(op);
        if (cost > gas.limit - gas.used) revert GasLimitExceeded(cost, gas.limit - gas.used);
        gas.used += cost;
    }

    function read(Policy storage policy, address target)
        internal
        view
        returns (ISessionMeter.Reading[] memory readings)
    {
        readings = new ISessionMeter.Reading[](policy.limitedTokens.length);
        for (uint256 i; i < readings.length; ++i) {
            address token = policy.limitedTokens[i];
            readings[i].balance = IERC20(token).balanceOf(msg.sender);
            if (policy.prepaid[token][target] != 0) {
                readings[i].allowance = IERC20(token).allowance(msg.sender, target);
            }
        }
    }

    function chargeCall(Policy storage policy, Execution calldata call, ISessionMeter.Reading[] calldata before)
        internal
    {
        if (call.value != 0) _charge(policy, policy.native, address(0), call.value);
        for (uint256 i; i < before.length; ++i) {
            _chargeOutflow(policy, policy.limitedTokens[i], call.target, before[i]);
        }
    }

    /// @notice An approval is charged in full when given, since its spender can use it at any later time.
    /// @dev One to the paymaster is free: it takes only an operation's signed maximum, which `chargeGas` counts.
    function chargeApproval(Policy storage policy, Execution calldata call, address trustedPaymaster) internal {
        address token = call.target;
        if (!policy.tokens[token].granted || bytes4(call.callData) != IERC20.approve.selector) return;
        (address spender, uint256 amount) = abi.decode(call.callData[4:], (address, uint256));
        if (spender == trustedPaymaster) return;
        _charge(policy, policy.tokens[token], token, amount);
        policy.prepaid[token][spender] = amount;
    }

    /// @dev What the target drew from an approval that is already charged is not charged again.
    function _chargeOutflow(Policy storage policy, address token, address target, ISessionMeter.Reading calldata before)
        private
    {
        uint256 outflow = Math.saturatingSub(before.balance, IERC20(token).balanceOf(msg.sender));
        if (before.allowance != 0) {
            uint256 drawn = Math.saturatingSub(before.allowance, IERC20(token).allowance(msg.sender, target));
            uint256 covered = Math.min(drawn, policy.prepaid[token][target]);
            policy.prepaid[token][target] -= covered;
            outflow = Math.saturatingSub(outflow, covered);
        }
        if (outflow != 0) _charge(policy, policy.tokens[token], token, outflow);
    }

    /// @dev Where no allowance was granted, root has no bound and any other session has zero.
    function _charge(Policy storage policy, Budget storage budget, address token, uint256 amount) private {
        if (!budget.granted && policy.root) return;
        if (amount > budget.limit - budget.used) revert AllowanceExceeded(token, amount, budget.limit - budget.used);
        budget.used += amount;
    }
}
