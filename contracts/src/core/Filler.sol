// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Clones} from "@openzeppelin/contracts/proxy/Clones.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {CallRunner} from "./CallRunner.sol";
import {Calls} from "./Calls.sol";
import {NoCode, NotSolver, WrongChain} from "./Errors.sol";
import {Executor} from "./Executor.sol";
import {Delivery, NATIVE, OP_IN_RUNNER, Order, Target, Terms, Token} from "./Order.sol";
import {OrderHash} from "./OrderHash.sol";

/// @notice Delivers a mandate's outputs from its solver and has its calls run. Solvers approve this contract, so it
/// only ever spends the caller's tokens and never makes a user's call itself.
contract Filler is ReentrancyGuardTransient {
    using SafeERC20 for IERC20;

    Executor public immutable executor;
    address private immutable runnerTemplate = address(new CallRunner());

    mapping(bytes32 fillId => bool) public isFilled;

    event Filled(bytes32 indexed fillId, address indexed solver);

    error FillExpired(uint256 fillExpiry);
    error AlreadyFilled(bytes32 fillId);
    error ZeroRecipient();
    error RecipientNotPayer(address recipient, address payer);
    error WrongValue(uint256 sent, uint256 expected);

    constructor(Executor executor_) {
        executor = executor_;
    }

    /// @notice Pays the outputs to the recipient or, if there are calls, to a runner that makes them.
    function fill(Delivery calldata delivery) external payable nonReentrant {
        bytes32 fillId = OrderHash.deliveryFillId(delivery);
        Target calldata target = delivery.target;
        _begin(fillId, target, delivery.terms);
        if (delivery.destOps.ops.length == 0) _deliver(target.tokenOut, target.recipient);
        else _fillInRunner(fillId, delivery, abi.decode(delivery.terms, (Terms)).sweepTokens);
        emit Filled(fillId, msg.sender);
    }

    /// @notice Pays the outputs to the payer's account and runs the calls as that account.
    /// @param signature The account's signature over `order` as Permit2 hashes it on `originChainId`.
    function fillAsAccount(Order calldata order, uint256 originChainId, bytes calldata signature)
        external
        payable
        nonReentrant
    {
        bytes32 fillId = OrderHash.fillId(order);
        Target calldata target = order.mandate.target;
        if (target.recipient != order.payer) revert RecipientNotPayer(target.recipient, order.payer);
        _begin(fillId, target, order.mandate.terms);
        _deliver(target.tokenOut, order.payer);
        if (order.mandate.destOps.ops.length != 0) executor.runDestOps(order, originChainId, signature);
        emit Filled(fillId, msg.sender);
    }

    /// @notice Sends a token that is still in a past fill's runner to that fill's recipient. Anyone may call it.
    function sweep(Delivery calldata delivery, address token) external nonReentrant {
        address runner = runnerOf(OrderHash.deliveryFillId(delivery));
        if (runner.code.length == 0) revert NoCode(runner);
        CallRunner(payable(runner)).sweep(token, delivery.target.recipient);
    }

    /// @notice The address from which the calls of `fillId` are made.
    function runnerOf(bytes32 fillId) public view returns (address) {
        return Clones.predictDeterministicAddress(runnerTemplate, fillId);
    }

    function _begin(bytes32 fillId, Target calldata target, bytes calldata terms) private {
        // The solver is the first field of the struct; a plain fill needs no other.
        address solver = abi.decode(terms[uint256(bytes32(terms)):], (address));
        if (msg.sender != solver) revert NotSolver(msg.sender, solver);
        if (target.targetChain != block.chainid) revert WrongChain(target.targetChain, block.chainid);
        if (isFilled[fillId]) revert AlreadyFilled(fillId);
        if (block.timestamp >= target.fillExpiry) revert FillExpired(target.fillExpiry);
        if (target.recipient == address(0)) revert ZeroRecipient();
        isFilled[fillId] = true;
    }

    function _deliver(Token[] calldata outputs, address to) private {
        uint256 native;
        for (uint256 i; i < outputs.length; ++i) {
            Token calldata output = outputs[i];
            (address token, uint256 amount) = (output.token, output.amount);
            if (token == NATIVE) native += amount;
            else if (amount != 0) IERC20(token).safeTransferFrom(msg.sender, to, amount);
        }
        if (msg.value != native) revert WrongValue(msg.value, native);
        if (native != 0) Calls.sendNative(to, native);
    }

    function _fillInRunner(bytes32 fillId, Delivery calldata delivery, address[] memory sweepTokens) private {
        Calls.requireType(delivery.destOps, OP_IN_RUNNER);
        CallRunner runner = CallRunner(payable(Clones.cloneDeterministic(runnerTemplate, fillId)));
        // Anyone can send coin to the runner's address beforehand. If that alone caused a sweep, one wei would block
        // every fill whose recipient cannot receive coin.
        uint256 gift = address(runner).balance;
        Token[] calldata outputs = delivery.target.tokenOut;
        _deliver(outputs, address(runner));
        runner.run(delivery.destOps.ops, delivery.minGas);

        address recipient = delivery.target.recipient;
        for (uint256 i; i < outputs.length; ++i) {
            if (outputs[i].token != NATIVE) runner.sweep(outputs[i].token, recipient);
        }
        for (uint256 i; i < sweepTokens.length; ++i) {
            if (sweepTokens[i] != NATIVE) runner.sweep(sweepTokens[i], recipient);
        }
        if (address(runner).balance > gift) runner.sweep(NATIVE, recipient);
    }
}
