// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

/// The part of Across's SpokePool that Belay calls. Addresses travel as left-padded words.
interface ISpokePool {
    /// The arguments of `deposit`, in order.
    struct Deposit {
        address depositor;
        address recipient;
        address inputToken;
        address outputToken;
        uint256 inputAmount;
        uint256 outputAmount;
        uint256 destinationChainId;
        address exclusiveRelayer;
        uint32 quoteTimestamp;
        uint32 fillDeadline;
        uint32 exclusivityParameter;
        bytes message;
    }

    function deposit(
        bytes32,
        bytes32,
        bytes32,
        bytes32,
        uint256,
        uint256,
        uint256,
        bytes32,
        uint32,
        uint32,
        uint32,
        bytes calldata
    ) external payable;

    /// The id that the next deposit gets.
    function numberOfDeposits() external view returns (uint32);
}

/// Across's MulticallHandler: it receives a fill and runs the `Instructions` in the deposit's message.
interface IMulticallHandler {
    struct Step {
        address target;
        bytes callData;
        uint256 value;
    }

    struct Instructions {
        Step[] steps;
        address fallbackRecipient;
    }

    /// Only the handler may call this, as one of its steps. The zero token is the native coin.
    function drainLeftoverTokens(address token, address destination) external;
}
