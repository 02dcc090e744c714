const { CHAIN_ID, HARDFORK } = process.env

export default {
  networks: {
    node: {
      type: 'edr-simulated',
      chainId: Number(CHAIN_ID),
      hardfork: HARDFORK,
      loggingEnabled: false,
      // As on a real node, a transaction that reverts is mined, and blocks keep to the clock.
      throwOnTransactionFailures: false,
      allowBlocksWithSameTimestamp: true,
      // Amsterdam caps a transaction's computation, and lets its gas limit go higher to pay for new state.
      ...(HARDFORK === 'amsterdam' && { transactionGasCap: false }),
    },
  },
}
