// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

// The errors that more than one core contract raises.

error NotSolver(address caller, address solver);
error UnauthorizedCaller(address caller);
error WrongChain(uint256 targetChain, uint256 thisChain);
error UnsupportedOpType(uint8 given, uint8 expected);
error InsufficientGas(uint256 needed, uint256 available);
error NoCode(address target);
