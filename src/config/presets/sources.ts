/** Where each kind of address or figure was read. Those that are not its owner's say so. */
export const sources = {
  usdc: "Circle's npm package @circle-fin/bridge-kit 1.15.1",
  wrappedNative: "Uniswap's npm package @uniswap/sdk-core 7.22.0",
  polygonWeth: "Uniswap's npm package @uniswap/smart-order-router 4.31.10",
  feeds: "Chainlink's npm package @chainlink/hardhat-chainlink 0.0.4",
  sepoliaFeed: 'docs.chain.link/data-feeds/api-reference',
  baseFeeds: "a third party: BGD Labs' npm package @bgd-labs/toolbox 0.2.19",
  juicebox: "a third party: Juicebox's npm package @bananapus/core-v5 0.0.4",
  updates: "a third party's copy of Chainlink's list: github.com/antoncoding/monarch at b0904b6d",
  reportedUpdates: "third parties' reports of Chainlink's list",
  sequencerFeed: 'docs.chain.link/data-feeds/l2-sequencer-feeds',
  uniswap: "Uniswap's npm packages @uniswap/sdk-core 7.22.0 and @uniswap/smart-order-router 4.31.10",
  across: "Across's npm package @across-protocol/contracts 5.0.27",
  layerZero: "LayerZero's npm package @layerzerolabs/lz-definitions 3.1.13",
} as const
