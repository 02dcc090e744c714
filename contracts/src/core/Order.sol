// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

/// @dev Stands for the chain's own coin. Outputs only: Permit2 cannot pull it.
address constant NATIVE = address(0);

/// @dev Byte 0 of `Op.vt`: run as the payer's account, through the Executor.
uint8 constant OP_AS_ACCOUNT = 2;
/// @dev Byte 0 of `Op.vt`: run in a throwaway CallRunner.
uint8 constant OP_IN_RUNNER = 3;

/// @dev The values of `Terms.layer`.
enum Layer {
    INVENTORY,
    SAME_CHAIN,
    ACROSS,
    OFT
}

enum EscrowStatus {
    NONE,
    OPEN,
    RELEASED,
    REFUNDED
}

struct Token {
    address token;
    uint256 amount;
}

/// @dev Hashes as the EIP-712 type `Ops`.
struct Call {
    address to;
    uint256 value;
    bytes data;
}

struct Op {
    bytes32 vt;
    Call[] ops;
}

struct Target {
    address recipient;
    Token[] tokenOut;
    uint256 targetChain;
    uint256 fillExpiry;
}

/// @dev The Permit2 witness. `terms` is `abi.encode(Terms)` and is signed as its hash, `q`.
struct Mandate {
    Target target;
    uint128 minGas;
    Op originOps;
    Op destOps;
    bytes terms;
}

/// @dev What the payer signs on one origin chain, with the payer's address.
struct Order {
    address payer;
    uint256 nonce;
    uint256 deadline;
    Token[] inputs;
    Mandate mandate;
}

/// @dev The part of an order that all origins of one intent share. It hashes to the fill id.
struct Delivery {
    address payer;
    uint256 nonce;
    Target target;
    uint128 minGas;
    Op destOps;
    bytes terms;
}

/// @dev `layer` is a plain number so that a new arbiter needs no change to deployed contracts.
struct Terms {
    address solver;
    uint8 layer;
    uint40 refundAfter;
    uint8 threshold;
    address[] attesters;
    address[] sweepTokens;
    bytes layerData;
}

/// @dev All that is needed to end an escrow. Only its hash, the escrow id, is stored.
struct Claim {
    address payer;
    bytes32 fillId;
    address solver;
    uint40 refundAfter;
    uint8 threshold;
    address[] attesters;
    Token[] inputs;
}
