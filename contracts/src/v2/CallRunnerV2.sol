// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC1155} from "@openzeppelin/contracts/token/ERC1155/IERC1155.sol";
import {ERC1155Holder} from "@openzeppelin/contracts/token/ERC1155/utils/ERC1155Holder.sol";
import {IERC721} from "@openzeppelin/contracts/token/ERC721/IERC721.sol";
import {ERC721Holder} from "@openzeppelin/contracts/token/ERC721/utils/ERC721Holder.sol";
import {CallRunner} from "../core/CallRunner.sol";

/// @notice A call runner that accepts NFTs, for calls that mint or send one to their caller.
contract CallRunnerV2 is CallRunner, ERC721Holder, ERC1155Holder {
    /// @dev Not a safe transfer: the token has no other way out, so a recipient without the hook must get it too.
    function sweepERC721(address token, uint256 id, address recipient) external onlyFiller {
        IERC721(token).transferFrom(address(this), recipient, id);
    }

    /// @notice Sends the runner's whole balance of `id` to `recipient`.
    function sweepERC1155(address token, uint256 id, address recipient) external onlyFiller {
        uint256 balance = IERC1155(token).balanceOf(address(this), id);
        if (balance != 0) IERC1155(token).safeTransferFrom(address(this), recipient, id, balance, "");
    }
}
