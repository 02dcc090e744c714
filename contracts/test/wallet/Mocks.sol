// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC7579Execution} from "@openzeppelin/contracts/interfaces/draft-IERC7579.sol";
import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/ERC20Permit.sol";

contract PermitToken is ERC20Permit {
    constructor() ERC20("Token", "TOK") ERC20Permit("Token") {}

    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }
}

contract OneToOneRouter {
    error TooLittleReceived();

    function swap(PermitToken from, PermitToken to, uint256 amount, uint256 minimum) external {
        if (amount < minimum) revert TooLittleReceived();
        from.transferFrom(msg.sender, address(this), amount);
        to.mint(msg.sender, amount);
    }

    function ping() external payable {}
}

/// @dev An executor that anyone can drive, and a fallback handler for `greet`.
contract OpenModule {
    function drive(address account, address target, bytes calldata data) external {
        IERC7579Execution(account).executeFromExecutor(0, abi.encodePacked(target, uint256(0), data));
    }

    function greet() external {}
    function onInstall(bytes calldata) external {}

    function isModuleType(uint256) external pure returns (bool) {
        return true;
    }
}

contract Relay {
    function relay(address target, bytes calldata data) external {
        (bool ok, bytes memory reason) = target.call(data);
        if (ok) return;
        assembly {
            revert(add(reason, 32), mload(reason))
        }
    }
}
