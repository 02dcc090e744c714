import { decodeFunctionData, encodeEventTopics, getAbiItem, type Hex, toFunctionSelector } from 'viem'
import { eventsIn } from '../../chain/evm/logs.ts'
import { addressIn } from '../bridge/events.ts'
import { layerOverBridge } from '../bridge/layer.ts'
import { oftAbi } from './abi.ts'
import { oftBridge, oftWindowSeconds } from './bridge.ts'
import { oftTracker } from './tracker.ts'

export const oftLayer = layerOverBridge({
  name: 'OFT',
  hasNativeFee: true,
  reportsStages: true,
  configured: (config) =>
    config.chains.some(({ bridges }) => bridges.layerZero?.ofts.length) ? oftBridge(config) : undefined,
  tracker: oftTracker,
  sending: () => ({ windowSeconds: oftWindowSeconds }),
  treasuryTransfers: {
    contractsOn: ({ config }) => (config.bridges.layerZero?.ofts ?? []).map(({ address }) => address),
    selector: toFunctionSelector(getAbiItem({ abi: oftAbi, name: 'send' })),
    recipientOf: ({ data }) => addressIn((decodeFunctionData({ abi: oftAbi, data }).args[0] as { to: Hex }).to),
    topicsOn: ({ contracts }) =>
      encodeEventTopics({ abi: oftAbi, eventName: 'OFTSent', args: { fromAddress: contracts.treasury } }),
    destinationOf(log, chains) {
      const eid = eventsIn([log], oftAbi, 'OFTSent')[0]?.args.dstEid
      return [...chains.values()].find(({ config }) => config.bridges.layerZero?.eid === eid)
    },
  },
  prerequisites: (_, { bridges }) => (bridges.layerZero?.ofts ?? []).map(({ address }) => ['an OFT', address]),
})
