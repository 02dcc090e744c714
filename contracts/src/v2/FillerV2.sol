// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Clones} from "@openzeppelin/contracts/proxy/Clones.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {CallRunner} from "../core/CallRunner.sol";
import {Calls} from "../core/Calls.sol";
import {NoCode, NotSolver, UnauthorizedCaller, WrongChain} from "../core/Errors.sol";
import {Executor} from "../core/Executor.sol";
import {Filler} from "../core/Filler.sol";
import {
    Delivery,
    Mandate,
    NATIVE,
    OP_AS_ACCOUNT,
    OP_IN_RUNNER,
    Op,
    Order,
    Target,
    Terms,
    Token
} from "../core/Order.sol";
import {OrderHash} from "../core/OrderHash.sol";
import {CallRunnerV2} from "./CallRunnerV2.sol";
import {Settlement} from "./Settlement.sol";
import {SolverRunner} from "./SolverRunner.sol";

/// @notice Delivers a mandate's outputs from its solver and has its calls run. Solvers approve this contract, so it
/// spends a solver's tokens only in a call that the solver made, here or to the escrow.
/// @dev Events and errors are those of `Filler`, so that one decoder reads both versions.
contract FillerV2 is ReentrancyGuardTransient {
    using SafeERC20 for IERC20;

    /// @dev One fill: the solver that pays for it, and the coin that it has put up.
    struct Fill {
        bytes32 id;
        address solver;
        uint256 value;
    }

    Executor public immutable executor;
    address private immutable escrow = msg.sender;
    address private immutable runnerTemplate = address(new CallRunnerV2());
    address private immutable solverRunnerTemplate = address(new SolverRunner());

    mapping(bytes32 fillId => bool) public isFilled;

    constructor(Executor executor_) {
        executor = executor_;
    }

    /// @dev For the coin that comes back from a solver's runner. Any other would be lost to its sender.
    receive() external payable {
        if (!_reentrancyGuardEntered()) revert UnauthorizedCaller(msg.sender);
    }

    /// @notice Pays the outputs to the recipient or, if there are calls, to a runner that makes them.
    function fill(Delivery calldata delivery) external payable nonReentrant {
        Fill memory current = Fill(OrderHash.deliveryFillId(delivery), msg.sender, msg.value);
        _begin(current, delivery.target, delivery.terms);
        _fill(current, delivery.target, delivery.destOps, delivery.minGas, delivery.terms);
    }

    /// @notice Pays the outputs to the payer's account and runs the calls as that account.
    /// @param signature The account's signature over `order` as Permit2 hashes it on `originChainId`.
    function fillAsAccount(Order calldata order, uint256 originChainId, bytes calldata signature)
        external
        payable
        nonReentrant
    {
        Fill memory current = Fill(OrderHash.fillId(order), msg.sender, msg.value);
        _begin(current, order.mandate.target, order.mandate.terms);
        _fillAsAccount(current, order, originChainId, signature);
    }

    /// @notice The second half of the escrow's `settle`, which `solver` called: its calls, then the fill.
    function settle(bytes32 fillId, address solver, Order calldata order, Settlement calldata settlement)
        external
        payable
        nonReentrant
    {
        if (msg.sender != escrow) revert UnauthorizedCaller(msg.sender);
        Fill memory current = Fill(fillId, solver, msg.value);
        Mandate calldata mandate = order.mandate;
        _begin(current, mandate.target, mandate.terms);
        if (settlement.calls.length != 0) current.value = _runSolverCalls(solver, order, settlement);
        if (mandate.destOps.ops.length != 0 && uint8(mandate.destOps.vt[0]) == OP_AS_ACCOUNT) {
            _fillAsAccount(current, order, block.chainid, settlement.accountSignature);
        } else {
            _fill(current, mandate.target, mandate.destOps, mandate.minGas, mandate.terms);
        }
    }

    /// @notice Sends a token that is still in a past fill's runner to that fill's recipient. Anyone may call it.
    function sweep(Delivery calldata delivery, address token) external nonReentrant {
        _pastRunner(delivery).sweep(token, delivery.target.recipient);
    }

    /// @notice As `sweep`, for an ERC-721.
    function sweepERC721(Delivery calldata delivery, address token, uint256 id) external nonReentrant {
        _pastRunner(delivery).sweepERC721(token, id, delivery.target.recipient);
    }

    /// @notice As `sweep`, for one id of an ERC-1155.
    function sweepERC1155(Delivery calldata delivery, address token, uint256 id) external nonReentrant {
        _pastRunner(delivery).sweepERC1155(token, id, delivery.target.recipient);
    }

    /// @notice Anyone may call it, any number of times. Otherwise the solver's first settlement with calls pays for it.
    function deploySolverRunner(address solver) public returns (address runner) {
        runner = solverRunnerOf(solver);
        if (runner.code.length == 0) Clones.cloneDeterministic(solverRunnerTemplate, bytes20(solver));
    }

    /// @notice The address from which the calls of `fillId` are made.
    function runnerOf(bytes32 fillId) public view returns (address) {
        return Clones.predictDeterministicAddress(runnerTemplate, fillId);
    }

    /// @notice The address from which the calls of `solver`'s settlements are made.
    function solverRunnerOf(address solver) public view returns (address) {
        return Clones.predictDeterministicAddress(solverRunnerTemplate, bytes20(solver));
    }

    function _pastRunner(Delivery calldata delivery) private view returns (CallRunnerV2) {
        address runner = runnerOf(OrderHash.deliveryFillId(delivery));
        if (runner.code.length == 0) revert NoCode(runner);
        return CallRunnerV2(payable(runner));
    }

    function _begin(Fill memory current, Target calldata target, bytes calldata terms) private {
        // The solver is the first field of the struct; a plain fill needs no other.
        address solver = abi.decode(terms[uint256(bytes32(terms)):], (address));
        if (current.solver != solver) revert NotSolver(current.solver, solver);
        if (target.targetChain != block.chainid) revert WrongChain(target.targetChain, block.chainid);
        if (isFilled[current.id]) revert Filler.AlreadyFilled(current.id);
        if (block.timestamp >= target.fillExpiry) revert Filler.FillExpired(target.fillExpiry);
        if (target.recipient == address(0)) revert Filler.ZeroRecipient();
        isFilled[current.id] = true;
    }

    /// @dev Keeps the coin that the outputs need, and returns how much that is. All else is the solver's again before
    /// any user's code runs.
    function _runSolverCalls(address solver, Order calldata order, Settlement calldata settlement)
        private
        returns (uint256 native)
    {
        SolverRunner runner = SolverRunner(payable(deploySolverRunner(solver)));
        runner.perform{value: msg.value}(settlement.calls);

        for (uint256 i; i < order.inputs.length; ++i) {
            runner.sweep(order.inputs[i].token, solver);
        }
        Token[] calldata outputs = order.mandate.target.tokenOut;
        for (uint256 i; i < outputs.length; ++i) {
            if (outputs[i].token == NATIVE) native += outputs[i].amount;
            else runner.sweep(outputs[i].token, solver);
        }
        for (uint256 i; i < settlement.sweepTokens.length; ++i) {
            if (settlement.sweepTokens[i] != NATIVE) runner.sweep(settlement.sweepTokens[i], solver);
        }

        uint256 held = address(runner).balance;
        if (held < native) revert Filler.WrongValue(held, native);
        if (held != 0) runner.sweep(NATIVE, address(this));
        if (held > native) Calls.sendNative(solver, held - native);
    }

    function _fill(
        Fill memory current,
        Target calldata target,
        Op calldata destOps,
        uint128 minGas,
        bytes calldata terms
    ) private {
        if (destOps.ops.length == 0) _deliver(current, target.tokenOut, target.recipient);
        else _fillInRunner(current, target, destOps, minGas, abi.decode(terms, (Terms)).sweepTokens);
        emit Filler.Filled(current.id, current.solver);
    }

    function _fillAsAccount(Fill memory current, Order calldata order, uint256 originChainId, bytes calldata signature)
        private
    {
        Target calldata target = order.mandate.target;
        if (target.recipient != order.payer) revert Filler.RecipientNotPayer(target.recipient, order.payer);
        _deliver(current, target.tokenOut, order.payer);
        if (order.mandate.destOps.ops.length != 0) executor.runDestOps(order, originChainId, signature);
        emit Filler.Filled(current.id, current.solver);
    }

    function _deliver(Fill memory current, Token[] calldata outputs, address to) private {
        uint256 native;
        for (uint256 i; i < outputs.length; ++i) {
            Token calldata output = outputs[i];
            (address token, uint256 amount) = (output.token, output.amount);
            if (token == NATIVE) native += amount;
            else if (amount != 0) IERC20(token).safeTransferFrom(current.solver, to, amount);
        }
        if (current.value != native) revert Filler.WrongValue(current.value, native);
        if (native != 0) Calls.sendNative(to, native);
    }

    function _fillInRunner(
        Fill memory current,
        Target calldata target,
        Op calldata destOps,
        uint128 minGas,
        address[] memory sweepTokens
    ) private {
        Calls.requireType(destOps, OP_IN_RUNNER);
        CallRunner runner = CallRunner(payable(Clones.cloneDeterministic(runnerTemplate, current.id)));
        // Anyone can send coin to the runner's address beforehand. If that alone caused a sweep, one wei would block
        // every fill whose recipient cannot receive coin.
        uint256 gift = address(runner).balance;
        Token[] calldata outputs = target.tokenOut;
        _deliver(current, outputs, address(runner));
        runner.run(destOps.ops, minGas);

        address recipient = target.recipient;
        for (uint256 i; i < outputs.length; ++i) {
            if (outputs[i].token != NATIVE) runner.sweep(outputs[i].token, recipient);
        }
        for (uint256 i; i < sweepTokens.length; ++i) {
            if (sweepTokens[i] != NATIVE) runner.sweep(sweepTokens[i], recipient);
        }
        if (address(runner).balance > gift) runner.sweep(NATIVE, recipient);
    }
}
