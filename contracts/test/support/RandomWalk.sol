// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

/// @notice For stateful tests: choices from a step's seed, and a record of the states that a run has reached.
abstract contract RandomWalk {
    uint256 private state;
    mapping(string name => bool) private reached;

    /// @dev The fuzzer favours a few edge values. Mixing them with the steps so far makes every choice equally likely.
    modifier step(uint256 seed) {
        state = uint256(keccak256(abi.encode(state, seed)));
        _;
    }

    /// @dev A number below `sides`.
    function _roll(uint256 sides) internal returns (uint256) {
        state = uint256(keccak256(abi.encode(state)));
        return state % sides;
    }

    function _oneIn(uint256 sides) internal returns (bool) {
        return _roll(sides) == 0;
    }

    function _reach(string memory name) internal {
        reached[name] = true;
    }

    /// @dev An invariant holds for nothing in a run whose steps were all refused.
    function _requireReached(string memory name) internal view {
        require(reached[name], string.concat("never reached: ", name));
    }
}
