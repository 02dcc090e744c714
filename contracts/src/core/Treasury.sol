// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {Calls} from "./Calls.sol";
import {NoCode, UnauthorizedCaller} from "./Errors.sol";
import {ISolver} from "./ISolver.sol";
import {Call} from "./Order.sol";

/// @dev Calls that succeed or fail together, within `gas`. With `once`, an id can succeed only one time.
struct Action {
    bytes32 id;
    uint64 gas;
    bool once;
    Call[] calls;
}

struct Result {
    bool ok;
    uint256 gasUsed;
    bytes reason;
}

/// @notice The solver: it holds the operator's inventory, and no user's funds. Keys act through it, so they can
/// change while the address that orders name stays the same.
contract Treasury is ISolver, Ownable2Step, ReentrancyGuardTransient {
    uint256 private constant MAX_REASON_BYTES = 512;

    address public immutable escrow;

    mapping(address key => bool) public isOperator;
    mapping(bytes32 actionId => bool) public isDone;

    event OperatorSet(address indexed key, bool allowed);
    event ActionRun(bytes32 indexed id, bool ok, bytes reason);

    error NotOperator(address caller);
    error AlreadyDone(bytes32 actionId);
    error OwnerRequired();

    constructor(address owner_, address escrow_) Ownable(owner_) {
        escrow = escrow_;
    }

    receive() external payable {}

    function setOperator(address key, bool allowed) external onlyOwner {
        isOperator[key] = allowed;
        emit OperatorSet(key, allowed);
    }

    /// @notice Runs each action in its own frame, so that one failure leaves the others standing.
    /// @dev An action's logs are those between the previous `ActionRun` and its own.
    function run(Action[] calldata actions) external nonReentrant returns (Result[] memory results) {
        if (!isOperator[msg.sender] && msg.sender != owner()) revert NotOperator(msg.sender);
        results = new Result[](actions.length);
        for (uint256 i; i < actions.length; ++i) {
            (Action calldata action, Result memory result) = (actions[i], results[i]);
            _attempt(action, result);
            emit ActionRun(action.id, result.ok, result.reason);
        }
    }

    /// @notice The frame of one action. Only this contract calls it.
    function perform(Call[] calldata calls) external {
        if (msg.sender != address(this)) revert UnauthorizedCaller(msg.sender);
        for (uint256 i; i < calls.length; ++i) {
            Call calldata call = calls[i];
            (address to, bytes calldata data) = (call.to, call.data);
            // The EVM reports success for any call to an empty address, which would pass for a payment made.
            if (data.length != 0 && to.code.length == 0) revert NoCode(to);
            if (!Calls.attempt(to, call.value, data)) LowLevelCall.bubbleRevert();
        }
    }

    /// @dev The escrow calls back only the caller of `settle`, so `solverData` comes from one of our own actions.
    function onSettle(bytes calldata solverData) external {
        if (msg.sender != escrow) revert UnauthorizedCaller(msg.sender);
        this.perform(abi.decode(solverData, (Call[])));
    }

    /// @dev Without an owner, a leaked operator key could never be removed.
    function renounceOwnership() public pure override {
        revert OwnerRequired();
    }

    function _attempt(Action calldata action, Result memory result) private {
        (bool once, uint64 gasLimit) = (action.once, action.gas);
        if (once && isDone[action.id]) {
            result.reason = abi.encodeWithSelector(AlreadyDone.selector, action.id);
            return;
        }
        bytes memory data = _encodePerform(action.calls);
        // So that a logged failure is always the action's own, and never the doing of a low gas limit.
        Calls.requireGas(gasLimit);
        uint256 gasBefore = gasleft();
        bool ok = Calls.attemptWithGas(address(this), gasLimit, data);
        (result.ok, result.gasUsed) = (ok, gasBefore - gasleft());
        if (!ok) result.reason = Calls.returnData(MAX_REASON_BYTES);
        else if (once) isDone[action.id] = true;
    }

    /// @dev A call to `perform`, made by copying the calls as they came: their offsets are relative, and the last
    /// call's data ends them. The result lies in free memory, so it is good only until the next allocation.
    function _encodePerform(Call[] calldata calls) private pure returns (bytes memory data) {
        bytes4 selector = this.perform.selector;
        uint256 size;
        if (calls.length != 0) {
            bytes calldata last = calls[calls.length - 1].data;
            assembly ("memory-safe") {
                size := sub(add(last.offset, last.length), calls.offset)
            }
        }
        assembly ("memory-safe") {
            data := mload(0x40)
            mstore(data, add(0x44, size))
            mstore(add(data, 0x20), selector)
            mstore(add(data, 0x24), 0x20)
            mstore(add(data, 0x44), calls.length)
            calldatacopy(add(data, 0x64), calls.offset, size)
        }
    }
}
