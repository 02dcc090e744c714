// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {Call, Mandate, NATIVE, Token} from "../core/Order.sol";
import {IMulticallHandler} from "./IAcross.sol";
import {IWrappedNative} from "./IWrappedNative.sol";

/// Turns a mandate into instructions for Across's MulticallHandler.
library AcrossMessage {
    /// Unwrap a native output, run the mandate's calls, then hand all that is left to the recipient.
    /// There is no fallback recipient, so a failing call fails the fill. With one, a relayer could
    /// skip the calls by sending too little gas, and a fill would not prove that they ran.
    function build(Mandate calldata mandate, address[] memory sweepTokens, address handler, address wrappedNative)
        internal
        pure
        returns (bytes memory)
    {
        Token calldata output = mandate.target.tokenOut[0];
        Call[] calldata calls = mandate.destOps.ops;
        IMulticallHandler.Step[] memory steps =
            new IMulticallHandler.Step[]((output.token == NATIVE ? 2 : 1) + calls.length + sweepTokens.length);

        uint256 next;
        if (output.token == NATIVE) {
            steps[next++] =
                IMulticallHandler.Step(wrappedNative, abi.encodeCall(IWrappedNative.withdraw, (output.amount)), 0);
        }
        for (uint256 i; i < calls.length; ++i) {
            steps[next++] = _step(calls[i]);
        }
        steps[next++] = _drain(handler, output.token, mandate.target.recipient);
        for (uint256 i; i < sweepTokens.length; ++i) {
            steps[next++] = _drain(handler, sweepTokens[i], mandate.target.recipient);
        }
        return abi.encode(IMulticallHandler.Instructions(steps, address(0)));
    }

    function _step(Call calldata call) private pure returns (IMulticallHandler.Step memory) {
        return IMulticallHandler.Step(call.to, call.data, call.value);
    }

    function _drain(address handler, address token, address to) private pure returns (IMulticallHandler.Step memory) {
        return IMulticallHandler.Step(handler, abi.encodeCall(IMulticallHandler.drainLeftoverTokens, (token, to)), 0);
    }
}
