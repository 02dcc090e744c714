// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Create2} from "@openzeppelin/contracts/utils/Create2.sol";
import {DepositAccount} from "./DepositAccount.sol";
import {DepositPolicy} from "./DepositPolicy.sol";
import {AccountCode, Registration} from "./Registration.sol";

/// Deploys deposit accounts. Nothing that differs between chains enters an account's address.
contract DepositFactory {
    address public immutable implementation;

    event AccountDeployed(address indexed account, Registration registration);

    error NotRecipient(address caller);

    constructor(DepositPolicy policy) {
        implementation = address(new DepositAccount(policy));
    }

    function accountOf(Registration calldata registration) public view returns (address) {
        return Create2.computeAddress(0, keccak256(AccountCode.creationCode(implementation, registration)));
    }

    /// Anyone may call this, any number of times.
    function deploy(Registration calldata registration) public returns (address account) {
        account = accountOf(registration);
        if (account.code.length != 0) return account;
        Create2.deploy(0, 0, AccountCode.creationCode(implementation, registration));
        emit AccountDeployed(account, registration);
    }

    /// Deploys the account if need be and makes `token` spendable by an order. Anyone may call this.
    function prepare(Registration calldata registration, address token) external returns (address account) {
        account = deploy(registration);
        DepositAccount(account).prepare(token);
    }

    /// The recipient's way out in one transaction, whether or not the account is deployed.
    function withdraw(Registration calldata registration, address token, address to, uint256 amount) external {
        if (msg.sender != registration.recipient) revert NotRecipient(msg.sender);
        DepositAccount(deploy(registration)).withdraw(token, to, amount);
    }
}
