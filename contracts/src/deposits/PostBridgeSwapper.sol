// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {IWrappedNative} from "../bridges/IWrappedNative.sol";
import {Calls} from "../core/Calls.sol";

struct Swap {
    /// Uniswap's SwapRouter02.
    address router;
    /// A Uniswap v3 path: token, then (3-byte fee, token) for each pool.
    bytes path;
    uint256 amountIn;
    uint256 minAmountOut;
    address recipient;
    /// The path ends in the wrapped coin, and the recipient gets the native one.
    bool unwrap;
    /// What the attempt is given, whatever the transaction carries.
    uint32 gasLimit;
}

interface IExactInputRouter {
    struct Params {
        bytes path;
        address recipient;
        uint256 amountIn;
        uint256 amountOutMinimum;
    }

    function exactInput(Params calldata params) external payable returns (uint256);
}

library SwapPath {
    error MalformedPath();

    function ends(bytes memory path) internal pure returns (address first, address last) {
        if (path.length < 43 || (path.length - 20) % 23 != 0) revert MalformedPath();
        assembly ("memory-safe") {
            first := shr(96, mload(add(path, 32)))
            last := shr(96, shl(96, mload(add(path, mload(path)))))
        }
    }
}

/// Swaps a bridged token for the recipient, or hands it over as it is when the swap fails.
contract PostBridgeSwapper is ReentrancyGuardTransient {
    using SafeERC20 for IERC20;

    /// Covers the work between the gas check and the attempt.
    uint128 private constant ENCODING_GAS = 5_000;

    event Swapped(address indexed recipient, address tokenIn, address tokenOut, uint256 amountIn, uint256 amountOut);
    event SwapFailed(address indexed recipient, address tokenIn, address tokenOut, uint256 amountIn);

    error NotSelf();
    error NothingToSwap();
    error TooLittleReceived(uint256 amountOut);

    receive() external payable {}

    /// Takes `amountIn` from the caller, who has approved it.
    function swap(Swap calldata order) external nonReentrant {
        // The router reads an amount of zero as "my own balance".
        if (order.amountIn == 0) revert NothingToSwap();
        (address tokenIn, address tokenOut) = SwapPath.ends(order.path);
        IERC20(tokenIn).safeTransferFrom(msg.sender, address(this), order.amountIn);

        // Otherwise whoever sends the transaction could choose the fallback by sending little gas.
        Calls.requireGas(order.gasLimit + ENCODING_GAS);

        address delivered = order.unwrap ? address(0) : tokenOut;
        try this.attempt{gas: order.gasLimit}(order, tokenIn, tokenOut) returns (uint256 amountOut) {
            emit Swapped(order.recipient, tokenIn, delivered, order.amountIn, amountOut);
        } catch {
            emit SwapFailed(order.recipient, tokenIn, delivered, order.amountIn);
        }

        // All of it after a failure; after a success, what a shallow pool did not take.
        uint256 left = IERC20(tokenIn).balanceOf(address(this));
        if (left != 0) IERC20(tokenIn).safeTransfer(order.recipient, left);
    }

    /// External only so that a failure at any step, delivery included, undoes the whole swap.
    function attempt(Swap calldata order, address tokenIn, address tokenOut) external returns (uint256 amountOut) {
        if (msg.sender != address(this)) revert NotSelf();
        IERC20(tokenIn).forceApprove(order.router, order.amountIn);
        IExactInputRouter(order.router)
            .exactInput(IExactInputRouter.Params(order.path, address(this), order.amountIn, order.minAmountOut));
        IERC20(tokenIn).forceApprove(order.router, 0);

        amountOut = IERC20(tokenOut).balanceOf(address(this));
        if (amountOut < order.minAmountOut) revert TooLittleReceived(amountOut);
        if (order.unwrap) {
            IWrappedNative(tokenOut).withdraw(amountOut);
            Address.sendValue(payable(order.recipient), amountOut);
        } else {
            IERC20(tokenOut).safeTransfer(order.recipient, amountOut);
        }
    }
}
