import type { Address } from 'viem'
import { nativeToken } from '../../domain/address.ts'
import { promptAnswers } from './answers.ts'
import { acrossHandler, type Preset, sources } from './networks.ts'

export type Roles = { owner: Address; attester: Address; refundSigner: Address }

/** A variable that the operator has to set. */
export type Blank = { name: string; meaning: string }

const pricedAssets = ['ETH', 'USDC'] as const
type Asset = (typeof pricedAssets)[number]

const feedList = 'https://docs.chain.link/data-feeds/price-feeds/addresses'
const dayAndHourSeconds = 90_000
const heartbeatMarginSeconds = 600

function variable(preset: Preset, suffix: string): string {
  return `${preset.name.toUpperCase().replaceAll(' ', '_')}_${suffix}`
}

export function blanksOf(preset: Preset): Blank[] {
  const feeds = pricedAssets
    .filter((asset) => !preset.feeds?.[asset])
    .map((asset) => ({
      name: variable(preset, `${asset}_USD_FEED`),
      meaning: `The address of the ${asset} / USD feed on ${preset.name}, from ${feedList}`,
    }))
  return [{ name: variable(preset, 'RPC_URL'), meaning: `Your RPC URL for ${preset.name}` }, ...feeds]
}

function renderToken(preset: Preset, token: { symbol: string; address: Address; asset: Asset }): string {
  const { symbol, address, asset } = token
  const known = preset.feeds?.[asset]
  const feed = known ?? `\${${variable(preset, `${asset}_USD_FEED`)}}`
  const origin = known
    ? `From ${preset.feeds?.source}.`
    : 'Not in the preset, as it could not be confirmed. Set it in .env.'
  const updates = asset === 'ETH' ? preset.etherUpdates : undefined
  const maxAge = updates ? updates.heartbeatSeconds + heartbeatMarginSeconds : dayAndHourSeconds
  const deviation = updates?.deviationBps ? `, "deviationBps": ${updates.deviationBps}` : ''
  return `{
          "symbol": "${symbol}",
          "address": "${address}",
          ${asset === 'USDC' ? '"decimals": 6,\n          "stable": true' : '"decimals": 18'},
          // ${asset} / USD. ${origin}
          "feed": { "address": "${feed}", "maxAgeSeconds": ${maxAge}${deviation} }
        }`
}

function renderSequencerFeed({ sequencerFeed, l1Fee }: Preset): string {
  if (sequencerFeed) return `\n      // From ${sources.sequencerFeed}.\n      "sequencerFeed": "${sequencerFeed}",`
  return l1Fee === 'none' ? '' : `\n      // No "sequencerFeed": none was found at ${sources.sequencerFeed}.`
}

function renderChain(preset: Preset): string {
  const tiers = preset.confirmationTiers.map(
    ({ upToUsd, confirmations }) => `{ "upToUsd": ${upToUsd}, "confirmations": ${confirmations} }`,
  )
  return `{
      "id": ${preset.id},
      "name": "${preset.name}",
      "testnet": ${preset.testnet},
      "explorerUrl": "${preset.explorerUrl}",
      // Tried in order. Add a second provider, and "wsUrls" to hear of blocks sooner.
      "rpcUrls": ["\${${variable(preset, 'RPC_URL')}}"],
      "blockTimeMs": ${preset.blockTimeMs},
      // The depth and the tiers are starting points. They set what a reorg can cost you.
      "finalityDepth": ${preset.finalityDepth},
      "confirmationTiers": [
        ${tiers.join(',\n        ')}
      ],
      "l1Fee": "${preset.l1Fee}",
      "minGasBalance": "${preset.minGasBalance}",${renderSequencerFeed(preset)}
      // From ${sources.weth}.
      "wrappedNative": "${preset.weth}",
      // Where a feed's heartbeat could not be confirmed, "maxAgeSeconds" is a day and an hour: lower it to the heartbeat
      // plus a margin. Without "deviationBps", a feed is taken to be up to 50 bps off, or 25 for a stablecoin.
      // Both figures are listed at ${feedList}
      "tokens": [
        ${renderToken(preset, { symbol: 'ETH', address: nativeToken, asset: 'ETH' })},
        ${renderToken(preset, { symbol: 'WETH', address: preset.weth, asset: 'ETH' })},
        // From ${sources.usdc}.
        ${renderToken(preset, { symbol: 'USDC', address: preset.usdc, asset: 'USDC' })}
      ],
      // From ${sources.uniswap}.
      "uniswap": {
        "factory": "${preset.uniswap.factory}",
        "quoter": "${preset.uniswap.quoter}",
        "router": "${preset.uniswap.router}"
      },
      "bridges": {
        // From ${sources.across}.
        "across": {
          "spokePool": "${preset.spokePool}",
          "handler": "${acrossHandler}"
        },
        // From ${sources.layerZero}. The preset has no OFTs: add those of your tokens.
        "layerZero": { "eid": ${preset.layerZeroEid}, "ofts": [] }
      }
    }`
}

/** The text of a new config file. */
export function renderConfig(chosen: readonly Preset[], roles: Roles, schemaUrl: string): string {
  const acrossApi = chosen.some((preset) => preset.testnet) ? 'testnet.across.to' : 'app.across.to'
  return `// Belay's config: JSON with comments. In a string, a dollar sign and a name in braces stand for a variable from the
// environment or from .env, so this file holds no secret. \`belay doctor\` checks it against the chains.
{
  "$schema": ${JSON.stringify(schemaUrl)},
  // The vendors' clients give up long before finality. So Rhinestone's SDK is told COMPLETED once the fill has this many
  // confirmations, and a wallet call reads 200 likewise. A reorg can take such an answer back. Money waits for finality.
  "server": { "host": "127.0.0.1", "port": 3000, "sdkConfirmations": ${promptAnswers.server.sdkConfirmations} },
  "wallet": { "confirmations": ${promptAnswers.wallet.confirmations} },
  // This address decides the treasury's. Never change it once the treasury is deployed.
  "treasuryOwner": "${roles.owner}",
  // With one attester, whose key this server holds, users trust you to fill what they pay for.
  "attestation": { "threshold": 1, "attesters": [{ "address": "${roles.attester}" }] },
  // With "refundToAnyone", whoever has an API key can send that project's stuck deposits to any address.
  "deposits": { "refundSigner": "${roles.refundSigner}", "refundToAnyone": false },
  "pricing": {
    // Your margin, in hundredths of a percent.
    "spreadBps": 5,
    // The most that can be traded between assets in an hour. It bounds what a wrong price can cost you.
    "tradeCaps": { "perAccountUsd": 50000, "totalUsd": 250000 }
  },
  // Uncomment to offer routes over Across.
  // "bridges": { "across": { "apiUrl": "https://${acrossApi}/api" } },
  "chains": [
    ${chosen.map(renderChain).join(',\n    ')}
  ]
}
`
}
