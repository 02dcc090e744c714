// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {ERC4337Utils, IEntryPointExtra} from "@openzeppelin/contracts/account/utils/ERC4337Utils.sol";
import {IAccount, IEntryPoint, IPaymaster, PackedUserOperation} from "@openzeppelin/contracts/interfaces/IERC4337.sol";
import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {OperationTerms} from "./OperationTerms.sol";

interface IDelegateAndRevert {
    error DelegateAndRevert(bool success, bytes ret);

    function delegateAndRevert(address target, bytes calldata data) external;
}

/// @notice Dry-runs an unsigned operation in a plain eth_call. The EntryPoint's `delegateAndRevert` lets this code
/// act as the EntryPoint, and undoes all that it did.
contract OperationLens {
    using ERC4337Utils for PackedUserOperation;

    enum Stage {
        None,
        Deployment,
        Account,
        Prefund,
        Paymaster,
        Execution,
        PostOp
    }

    /// @dev The gas limits include their margins. Those of stages that did not run are zero.
    struct Simulation {
        Stage failedAt;
        bytes reason;
        uint256 accountValidationData;
        uint256 paymasterValidationData;
        uint256 verificationGasLimit;
        uint256 paymasterVerificationGasLimit;
        uint256 callGasLimit;
        uint256 paymasterPostOpGasLimit;
    }

    IEntryPoint private constant ENTRY_POINT = ERC4337Utils.ENTRYPOINT_V07;
    /// @dev The EntryPoint's own work inside each limit: for the account a new nonce slot, hashing and the sender
    /// creator; for the paymaster its deposit.
    uint256 private constant ACCOUNT_OVERHEAD = 45_000;
    uint256 private constant PAYMASTER_OVERHEAD = 15_000;
    /// @dev Room for one storage slot that is empty at inclusion and was not here, or a further tick in a swap.
    uint256 private constant STATE_DRIFT = 25_000;

    error SimulationFailed(bytes reason);

    /// @notice The operation's own gas limits and fees only size the prefund; no stage is held to them.
    function simulate(PackedUserOperation calldata op) external returns (Simulation memory) {
        (, bytes memory outcome) = address(ENTRY_POINT)
            .call(
                abi.encodeCall(
                    IDelegateAndRevert.delegateAndRevert, (address(this), abi.encodeCall(this.rehearse, (op)))
                )
            );
        if (bytes4(outcome) != IDelegateAndRevert.DelegateAndRevert.selector) revert SimulationFailed(outcome);
        (bool ok, bytes memory result) = abi.decode(Bytes.slice(outcome, 4), (bool, bytes));
        if (!ok) revert SimulationFailed(result);
        return abi.decode(result, (Simulation));
    }

    /// @dev Runs as the EntryPoint, on behalf of `simulate`.
    function rehearse(PackedUserOperation calldata op) external returns (Simulation memory run) {
        if (address(this) != address(ENTRY_POINT)) revert SimulationFailed("");
        bytes32 opHash = IEntryPointExtra(address(ENTRY_POINT)).getUserOpHash(op);
        _validateAccount(run, op, opHash);
        if (run.failedAt != Stage.None) return run;

        bytes memory context = op.paymaster() == address(0) ? bytes("") : _validatePaymaster(run, op, opHash);
        if (run.failedAt != Stage.None) return run;

        (, uint256 used) = _step(run, Stage.Execution, op.sender, op.callData);
        run.callGasLimit = _padded(used, STATE_DRIFT);
        if (run.failedAt == Stage.None && context.length != 0) _postOp(run, op, context);
    }

    function _validateAccount(Simulation memory run, PackedUserOperation calldata op, bytes32 opHash) private {
        uint256 gasBefore = gasleft();
        if (op.initCode.length != 0) _step(run, Stage.Deployment, op.factory(), op.factoryData());
        if (op.sender.code.length == 0) run.failedAt = Stage.Deployment;
        if (run.failedAt != Stage.None) return;

        uint256 prefund = op.paymaster() == address(0) ? OperationTerms.maxCost(op) : 0;
        uint256 missing = Math.saturatingSub(prefund, ENTRY_POINT.balanceOf(op.sender));
        bytes memory result = abi.encodeCall(IAccount.validateUserOp, (op, opHash, missing));
        (result,) = _step(run, Stage.Account, op.sender, result);
        if (run.failedAt != Stage.None) return;
        run.accountValidationData = abi.decode(result, (uint256));
        run.verificationGasLimit = _padded(gasBefore - gasleft(), ACCOUNT_OVERHEAD);
        if (ENTRY_POINT.balanceOf(op.sender) < prefund) run.failedAt = Stage.Prefund;
    }

    function _validatePaymaster(Simulation memory run, PackedUserOperation calldata op, bytes32 opHash)
        private
        returns (bytes memory context)
    {
        uint256 maxCost = OperationTerms.maxCost(op);
        bytes memory data = abi.encodeCall(IPaymaster.validatePaymasterUserOp, (op, opHash, maxCost));
        (bytes memory result, uint256 used) = _step(run, Stage.Paymaster, op.paymaster(), data);
        if (run.failedAt != Stage.None) return "";
        (context, run.paymasterValidationData) = abi.decode(result, (bytes, uint256));
        run.paymasterVerificationGasLimit = _padded(used, PAYMASTER_OVERHEAD);
        if (ENTRY_POINT.balanceOf(op.paymaster()) < maxCost) run.failedAt = Stage.Prefund;
    }

    function _postOp(Simulation memory run, PackedUserOperation calldata op, bytes memory context) private {
        uint256 gas = run.verificationGasLimit + run.paymasterVerificationGasLimit + run.callGasLimit;
        uint256 fee = op.maxFeePerGas();
        bytes memory data = abi.encodeCall(
            IPaymaster.postOp, (IPaymaster.PostOpMode.opSucceeded, context, (gas + op.preVerificationGas) * fee, fee)
        );
        (, uint256 used) = _step(run, Stage.PostOp, op.paymaster(), data);
        run.paymasterPostOpGasLimit = _padded(used, STATE_DRIFT);
    }

    function _step(Simulation memory run, Stage stage, address target, bytes memory data)
        private
        returns (bytes memory result, uint256 used)
    {
        uint256 gasBefore = gasleft();
        bool ok;
        (ok, result) = target.call(data);
        used = gasBefore - gasleft();
        if (!ok) (run.failedAt, run.reason) = (stage, result);
    }

    /// @dev Each nested call holds back a 64th of the gas, so a limit must exceed what was used. 15% covers 8 levels.
    function _padded(uint256 used, uint256 overhead) private pure returns (uint256) {
        return used * 115 / 100 + overhead;
    }
}
