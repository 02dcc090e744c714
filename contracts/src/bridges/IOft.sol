// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

/// The part of LayerZero's OFT standard that Belay calls. Amounts are in the origin token's decimals.
interface IOft {
    struct SendParam {
        uint32 dstEid;
        bytes32 to;
        uint256 amount;
        uint256 minAmount;
        bytes extraOptions;
        bytes composeMsg;
        bytes oftCmd;
    }

    struct Fee {
        uint256 nativeFee;
        uint256 lzTokenFee;
    }

    struct MessageReceipt {
        bytes32 guid;
        uint64 nonce;
        Fee fee;
    }

    struct TokenReceipt {
        uint256 amountSent;
        uint256 amountReceived;
    }

    function token() external view returns (address);

    function approvalRequired() external view returns (bool);

    function send(SendParam calldata param, Fee calldata fee, address refundAddress)
        external
        payable
        returns (MessageReceipt memory, TokenReceipt memory);
}
