// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Arbiter} from "../core/Arbiter.sol";
import {Calls} from "../core/Calls.sol";
import {Layer, NATIVE, OP_IN_RUNNER, Order, Target, Terms} from "../core/Order.sol";
import {AcrossMessage} from "./AcrossMessage.sol";
import {BridgeArbiter} from "./BridgeArbiter.sol";
import {ISpokePool} from "./IAcross.sol";
import {AcrossRoute} from "./Routes.sol";

/// Turns a signed order into an Across deposit. The solver chooses when, and nothing else.
contract AcrossArbiter is BridgeArbiter {
    using SafeERC20 for IERC20;

    event AcrossDeposited(bytes32 indexed fillId, address indexed payer, address spokePool, uint256 depositId);

    error CallsNeedHandler();

    constructor(address permit2_) Arbiter(permit2_) {}

    function bridge(Order calldata order, bytes calldata signature) external nonReentrant returns (uint256 depositId) {
        Terms memory terms = _solverTerms(order, Layer.ACROSS);
        AcrossRoute memory route = abi.decode(terms.layerData, (AcrossRoute));
        (bytes32 fillId, uint256 amount) = _collect(order, signature, route.solverFee);
        depositId = _deposit(route.spokePool, _depositOf(order, route, terms.sweepTokens, amount));
        _leaveNothing(order, route.spokePool);
        emit AcrossDeposited(fillId, order.payer, route.spokePool, depositId);
    }

    /// The message that the order's deposit carries, which Across needs in order to price the fill.
    function messageOf(Order calldata order) external pure returns (bytes memory) {
        Terms memory terms = _termsOf(order, Layer.ACROSS);
        return _message(order, abi.decode(terms.layerData, (AcrossRoute)), terms.sweepTokens);
    }

    function _deposit(address spokePool, ISpokePool.Deposit memory deposit) private returns (uint256 depositId) {
        IERC20(deposit.inputToken).forceApprove(spokePool, deposit.inputAmount);
        depositId = ISpokePool(spokePool).numberOfDeposits();
        // Twelve arguments do not fit the stack. A struct encodes as the same list after one offset word.
        bytes memory encoded = abi.encode(deposit);
        Address.functionCall(spokePool, bytes.concat(ISpokePool.deposit.selector, Bytes.slice(encoded, 32)));
    }

    function _depositOf(Order calldata order, AcrossRoute memory route, address[] memory sweepTokens, uint256 amount)
        private
        pure
        returns (ISpokePool.Deposit memory deposit)
    {
        Target calldata target = order.mandate.target;
        // Across refunds an unfilled deposit to its depositor.
        deposit.depositor = order.payer;
        deposit.recipient = route.handler == address(0) ? target.recipient : route.handler;
        deposit.inputToken = order.inputs[0].token;
        deposit.outputToken = target.tokenOut[0].token == NATIVE ? route.wrappedNative : target.tokenOut[0].token;
        deposit.inputAmount = amount;
        deposit.outputAmount = target.tokenOut[0].amount;
        deposit.destinationChainId = target.targetChain;
        deposit.exclusiveRelayer = route.exclusiveRelayer;
        deposit.quoteTimestamp = route.quoteTimestamp;
        deposit.fillDeadline = SafeCast.toUint32(target.fillExpiry);
        deposit.exclusivityParameter = route.exclusivityParameter;
        deposit.message = _message(order, route, sweepTokens);
    }

    function _message(Order calldata order, AcrossRoute memory route, address[] memory sweepTokens)
        private
        pure
        returns (bytes memory)
    {
        if (order.mandate.destOps.ops.length != 0) {
            if (route.handler == address(0)) revert CallsNeedHandler();
            // The handler cannot act as the payer's account.
            Calls.requireType(order.mandate.destOps, OP_IN_RUNNER);
        }
        if (route.handler == address(0)) return "";
        return AcrossMessage.build(order.mandate, sweepTokens, route.handler, route.wrappedNative);
    }
}
