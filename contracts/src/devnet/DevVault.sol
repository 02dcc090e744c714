// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {ERC20, IERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ERC4626} from "@openzeppelin/contracts/token/ERC20/extensions/ERC4626.sol";

/// @notice An ERC-4626 vault with no yield, as a target for destination calls.
contract DevVault is ERC4626 {
    constructor(IERC20 asset_) ERC20("Dev Vault", "vUSDC") ERC4626(asset_) {}
}
