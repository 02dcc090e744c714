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
            Result memory result = results[i];
            _attempt(actions[i], result);
            emit ActionRun(actions[i].id, result.ok, result.reason);
        }
    }

    /// @notice The frame of one action. Only `run` calls it.
    function perform(Call[] calldata calls) external {
        if (msg.sender != address(this)) revert UnauthorizedCaller(msg.sender);
        for (uint256 i; i < calls.length; ++i) {
            _call(calls[i].to, calls[i].value, calls[i].data);
        }
    }

    /// @dev The escrow calls back only the caller of `settle`, so `solverData` comes from one of our own actions.
    function onSettle(bytes calldata solverData) external {
        if (msg.sender != escrow) revert UnauthorizedCaller(msg.sender);
        Call[] memory calls = abi.decode(solverData, (Call[]));
        for (uint256 i; i < calls.length; ++i) {
            _call(calls[i].to, calls[i].value, calls[i].data);
        }
    }

    /// @dev Without an owner, a leaked operator key could never be removed.
    function renounceOwnership() public pure override {
        revert OwnerRequired();
    }

    function _attempt(Action calldata action, Result memory result) private {
        if (action.once && isDone[action.id]) {
            result.reason = abi.encodeWithSelector(AlreadyDone.selector, action.id);
            return;
        }
        bytes memory data = abi.encodeCall(this.perform, (action.calls));
        // So that a logged failure is always the action's own, and never the doing of a low gas limit.
        Calls.requireGas(action.gas);
        uint256 gasBefore = gasleft();
        result.ok = Calls.attemptWithGas(address(this), action.gas, data);
        result.gasUsed = gasBefore - gasleft();
        if (!result.ok) result.reason = Calls.returnData(MAX_REASON_BYTES);
        else if (action.once) isDone[action.id] = true;
    }

    function _call(address to, uint256 value, bytes memory data) private {
        // The EVM reports success for any call to an empty address, which would pass for a payment made.
        if (data.length != 0 && to.code.length == 0) revert NoCode(to);
        if (!LowLevelCall.callNoReturn(to, value, data)) LowLevelCall.bubbleRevert();
    }
}
