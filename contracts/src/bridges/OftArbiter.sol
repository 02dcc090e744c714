// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {IERC20Metadata} from "@openzeppelin/contracts/token/ERC20/extensions/IERC20Metadata.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Arbiter} from "../core/Arbiter.sol";
import {Layer, Order} from "../core/Order.sol";
import {BridgeArbiter} from "./BridgeArbiter.sol";
import {IOft} from "./IOft.sol";
import {OftRoute} from "./Routes.sol";

/// Sends a signed order's input through its LayerZero OFT. The solver chooses when, and pays the messaging fee.
contract OftArbiter is BridgeArbiter {
    using SafeERC20 for IERC20;

    event OftBridged(
        bytes32 indexed fillId, address indexed payer, bytes32 indexed guid, uint256 amountSent, uint256 amountReceived
    );

    error CallsNotSupported();
    error WrongOftToken(address oftToken, address input);
    error BelowMinimum(uint256 amountReceived, uint256 minimum);

    constructor(address permit2_) Arbiter(permit2_) {}

    /// The value is LayerZero's fee. Its endpoint returns any excess to the caller.
    function bridge(Order calldata order, bytes calldata signature) external payable nonReentrant returns (bytes32) {
        OftRoute memory route = abi.decode(_solverTerms(order, Layer.OFT).layerData, (OftRoute));
        if (order.mandate.destOps.ops.length != 0) revert CallsNotSupported();
        (bytes32 fillId, uint256 amount) = _collect(order, signature, route.solverFee);
        (bytes32 guid, IOft.TokenReceipt memory moved) =
            _send(IOft(route.oft), order.inputs[0].token, _sendParam(order, route, amount));
        // An OFT leaves behind what is finer than its shared decimals.
        _leaveNothing(order, route.oft);
        emit OftBridged(fillId, order.payer, guid, moved.amountSent, moved.amountReceived);
        return guid;
    }

    function _send(IOft oft, address token, IOft.SendParam memory param)
        private
        returns (bytes32, IOft.TokenReceipt memory)
    {
        if (oft.token() != token) revert WrongOftToken(oft.token(), token);
        if (oft.approvalRequired()) IERC20(token).forceApprove(address(oft), param.amount);
        (IOft.MessageReceipt memory message, IOft.TokenReceipt memory moved) =
            oft.send{value: msg.value}(param, IOft.Fee(msg.value, 0), msg.sender);
        if (moved.amountReceived < param.minAmount) revert BelowMinimum(moved.amountReceived, param.minAmount);
        return (message.guid, moved);
    }

    function _sendParam(Order calldata order, OftRoute memory route, uint256 amount)
        private
        view
        returns (IOft.SendParam memory param)
    {
        param.dstEid = route.dstEid;
        param.to = bytes32(uint256(uint160(order.mandate.target.recipient)));
        param.amount = amount;
        // The mandate's output, in this chain's decimals.
        param.minAmount = Math.mulDiv(
            order.mandate.target.tokenOut[0].amount,
            10 ** IERC20Metadata(order.inputs[0].token).decimals(),
            10 ** route.outputDecimals,
            Math.Rounding.Ceil
        );
        param.extraOptions = route.extraOptions;
    }
}
