import { decodeFunctionData, encodeEventTopics, getAbiItem, type Hex, pad, toFunctionSelector } from 'viem'
import { eventsIn } from '../../chain/evm/logs.ts'
import { versionOf } from '../../protocol/deployments.ts'
import { addressIn } from '../bridge/events.ts'
import { layerOverBridge } from '../bridge/layer.ts'
import { spokePoolAbi } from './abi.ts'
import { createAcrossApi } from './api.ts'
import { acrossBridge } from './bridge.ts'
import { refundFinder } from './refunds.ts'
import { integratorTag } from './terms.ts'
import { acrossTracker } from './tracker.ts'

export const acrossLayer = layerOverBridge({
  name: 'ACROSS',
  pricedBy: 'Across',
  configured: ({ bridges: { across } }) => across && acrossBridge(across, createAcrossApi(across)),
  tracker(deps) {
    const across = deps?.config.bridges.across
    const api = across && createAcrossApi(across)
    return acrossTracker(deps && refundFinder({ db: deps.db, api, pollMs: across?.refundPollMs ?? 60_000 }))
  },
  sending: ({ bridges: { across } }) => ({
    windowSeconds: across?.fillWindowSeconds ?? 0,
    tag: integratorTag(across?.integratorId),
  }),
  depositFee: ({ bridges }, contracts, token, targetChainId) =>
    bridges.across && contracts.acrossFee(token, targetChainId),
  feeSenderOn: ({ config }) => config.bridges.across?.handler,
  refunds: {
    senderOn: ({ config }) => config.bridges.across?.spokePool,
    keptBack: ({ contractVersion, terms }) => versionOf(contractVersion).orders.acrossFeeIn(terms.layerData),
  },
  treasuryTransfers: {
    contractsOn: ({ config: { bridges } }) => (bridges.across ? [bridges.across.spokePool] : []),
    selector: toFunctionSelector(getAbiItem({ abi: spokePoolAbi, name: 'deposit' })),
    recipientOf: ({ data }) => addressIn(decodeFunctionData({ abi: spokePoolAbi, data }).args[1] as Hex),
    topicsOn: ({ contracts }) =>
      encodeEventTopics({
        abi: spokePoolAbi,
        eventName: 'FundsDeposited',
        args: { depositor: pad(contracts.treasury) },
      }),
    destinationOf: (log, chains) =>
      chains.get(Number(eventsIn([log], spokePoolAbi, 'FundsDeposited')[0]?.args.destinationChainId)),
  },
  prerequisites(config, chain) {
    const across = config.bridges.across && chain.bridges.across
    return [
      ['bridges.across.spokePool', across?.spokePool],
      ['bridges.across.handler', across?.handler],
    ]
  },
  warnings({ bridges: { across } }) {
    if (!across || new URL(across.apiUrl).hostname !== 'app.across.to' || (across.apiKey && across.integratorId))
      return []
    const remedy = 'Set "apiKey" and "integratorId". Without the id, quotes come from the unmaintained /suggested-fees.'
    return [{ detail: 'Across requires an API key and an integrator id under bridges.across.', remedy }]
  },
})
