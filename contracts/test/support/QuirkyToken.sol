// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

/// @notice An ERC-20 in USDT's manner, whose transfers return nothing, with further quirks to switch on.
contract QuirkyToken {
    mapping(address => uint256) public balanceOf;
    mapping(address => mapping(address => uint256)) public allowance;

    uint256 private feeBps;
    bool private burnsGas;
    address private hookTarget;
    bytes private hookData;

    function mint(address to, uint256 amount) external {
        balanceOf[to] += amount;
    }

    function setFee(uint256 bps) external {
        feeBps = bps;
    }

    function setBurnsGas(bool on) external {
        burnsGas = on;
    }

    /// @dev The token makes this call in the middle of every transfer, and reverts as it does.
    function setHook(address target, bytes calldata data) external {
        (hookTarget, hookData) = (target, data);
    }

    function approve(address spender, uint256 amount) external {
        allowance[msg.sender][spender] = amount;
    }

    function transfer(address to, uint256 amount) external {
        _move(msg.sender, to, amount);
    }

    function transferFrom(address from, address to, uint256 amount) external {
        allowance[from][msg.sender] -= amount;
        _move(from, to, amount);
    }

    function _move(address from, address to, uint256 amount) private {
        while (burnsGas) {}
        balanceOf[from] -= amount;
        balanceOf[to] += amount - amount * feeBps / 10_000;
        if (hookTarget == address(0)) return;
        (bool ok, bytes memory reason) = hookTarget.call(hookData);
        assembly {
            if iszero(ok) { revert(add(reason, 0x20), mload(reason)) }
        }
    }
}
