// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {NoCode, NotSolver} from "./Errors.sol";
import {IPermit2} from "./IPermit2.sol";
import {Layer, Order, Terms, Token} from "./Order.sol";
import {OrderHash} from "./OrderHash.sol";

/// @notice The base of every contract that a payer names as Permit2's spender.
/// @dev Arrivals are judged by balance differences, so every function that moves tokens in or out of an arbiter
/// must be `nonReentrant`.
abstract contract Arbiter is ReentrancyGuardTransient {
    IPermit2 public immutable permit2;

    error WrongLayer(uint8 given, uint8 expected);
    error OriginOpsNotSupported(uint256 count);
    error ShortTransfer(address token, uint256 expected, uint256 received);

    constructor(address permit2_) {
        permit2 = IPermit2(permit2_);
    }

    /// @dev The order's terms, provided that they name `layer` and that the caller is their solver.
    function _solverTerms(Order calldata order, Layer layer) internal view returns (Terms memory terms) {
        terms = _termsOf(order, layer);
        if (msg.sender != terms.solver) revert NotSolver(msg.sender, terms.solver);
    }

    function _termsOf(Order calldata order, Layer layer) internal pure returns (Terms memory terms) {
        terms = abi.decode(order.mandate.terms, (Terms));
        if (terms.layer != uint8(layer)) revert WrongLayer(terms.layer, uint8(layer));
    }

    /// @dev For paths that cannot run the payer's origin calls: what was signed is never skipped in silence.
    function _refuseOriginOps(Order calldata order) internal pure {
        uint256 count = order.mandate.originOps.ops.length;
        if (count != 0) revert OriginOpsNotSupported(count);
    }

    /// @dev Moves every input, whole, from the payer to `to`. Permit2 checks the signature and the deadline and
    /// spends the nonce, even when there are no inputs.
    function _pull(Order calldata order, bytes calldata signature, address to) internal returns (bytes32 fillId) {
        bytes32 witness;
        (witness, fillId) = OrderHash.witnessAndFillId(order);
        Token[] calldata inputs = order.inputs;
        uint256[] memory before = _balances(inputs, to);
        _permitTransfer(order, signature, _transfersTo(inputs, to), witness);
        _requireArrived(inputs, to, before);
    }

    function _balances(Token[] calldata inputs, address holder) internal view returns (uint256[] memory balances) {
        balances = new uint256[](inputs.length);
        for (uint256 i; i < inputs.length; ++i) {
            address token = inputs[i].token;
            if (token.code.length == 0) revert NoCode(token);
            balances[i] = IERC20(token).balanceOf(holder);
        }
    }

    /// @dev A token that is listed twice must arrive in the sum of its amounts, or one entry would cover for the other.
    function _requireArrived(Token[] calldata inputs, address holder, uint256[] memory before) internal view {
        for (uint256 i; i < inputs.length; ++i) {
            Token calldata input = inputs[i];
            (address token, uint256 expected) = (input.token, input.amount);
            for (uint256 j; j < i; ++j) {
                if (inputs[j].token == token) expected += inputs[j].amount;
            }
            uint256 received = Math.saturatingSub(IERC20(token).balanceOf(holder), before[i]);
            if (received < expected) revert ShortTransfer(token, expected, received);
        }
    }

    function _transfersTo(Token[] calldata inputs, address to) private pure returns (IPermit2.Transfer[] memory list) {
        list = new IPermit2.Transfer[](inputs.length);
        for (uint256 i; i < inputs.length; ++i) {
            list[i] = IPermit2.Transfer(to, inputs[i].amount);
        }
    }

    function _permitTransfer(
        Order calldata order,
        bytes calldata signature,
        IPermit2.Transfer[] memory transfers,
        bytes32 witness
    ) private {
        IPermit2.Permit memory permit = IPermit2.Permit(order.inputs, order.nonce, order.deadline);
        permit2.permitWitnessTransferFrom(
            permit, transfers, order.payer, witness, OrderHash.WITNESS_TYPE_STRING, signature
        );
    }
}
