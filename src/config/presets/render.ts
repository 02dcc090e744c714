import type { Address } from 'viem'
import { nativeToken } from '../../domain/address.ts'
import { newestVersion } from '../../domain/contract-version.ts'
import { promptAnswers } from './answers.ts'
import { type Feed, maxAgeFor } from './feeds.ts'
import { acrossHandler, type Preset } from './networks.ts'
import { sources } from './sources.ts'

export type Roles = { owner: Address; attester: Address; refundSigner: Address }

/** A variable that the operator has to set. */
export type Blank = { name: string; meaning: string }

const feedList = 'https://docs.chain.link/data-feeds/price-feeds/addresses'

function variable(preset: Preset, suffix: string): string {
  return `${preset.name.toUpperCase().replaceAll(' ', '_')}_${suffix}`
}

export function blanksOf(preset: Preset): Blank[] {
  return [{ name: variable(preset, 'RPC_URL'), meaning: `Your RPC URL for ${preset.name}` }]
}

function renderFeed({ address, source, updates }: Feed): string {
  const deviation = updates?.deviationBps ? `, "deviationBps": ${updates.deviationBps}` : ''
  const pace = updates
    ? `Its heartbeat is ${updates.heartbeatSeconds} s, by ${updates.source}.`
    : 'Its heartbeat could not be confirmed, so a day is assumed.'
  return `// From ${source}.
          // ${pace}
          "feed": { "address": "${address}", "maxAgeSeconds": ${maxAgeFor(updates)}${deviation} }`
}

function renderToken(symbol: string, address: Address, feed: Feed, fields = ['"decimals": 18']): string {
  return `{
          "symbol": "${symbol}",
          "address": "${address}",
          ${fields.join(',\n          ')},
          ${renderFeed(feed)}
        }`
}

function renderTokens({ coin, weth, usdc, feeds }: Preset): string {
  const [symbol, feed] = [coin?.symbol ?? 'ETH', feeds.coin ?? feeds.ETH]
  const ether = renderToken('WETH', weth, feeds.ETH, ['"asset": "ETH"', '"decimals": 18'])
  return [
    renderToken(symbol, nativeToken, feed),
    renderToken(`W${symbol}`, coin?.wrapped ?? weth, feed),
    ...(coin ? [`// From ${sources.polygonWeth}.\n        ${ether}`] : []),
    `// From ${sources.usdc}.\n        ${renderToken('USDC', usdc, feeds.USDC, ['"decimals": 6', '"stable": true'])}`,
  ].join(',\n        ')
}

function renderWallet(chosen: readonly Preset[]): string {
  const amounts = chosen.flatMap(({ id, coin }) => (coin ? [[id, coin.wallet]] : []))
  const byChain = amounts.length > 0 ? Object.fromEntries(amounts) : undefined
  return JSON.stringify({ ...promptAnswers.wallet, byChain }, null, 1).replaceAll(/\n */g, ' ')
}

function renderSequencerFeed({ sequencerFeed, l1Fee }: Preset): string {
  if (sequencerFeed) return `\n      // From ${sources.sequencerFeed}.\n      "sequencerFeed": "${sequencerFeed}",`
  return l1Fee === 'none' ? '' : `\n      // No "sequencerFeed": none was found at ${sources.sequencerFeed}.`
}

function renderChain(preset: Preset): string {
  const tiers = preset.confirmationTiers.map(
    ({ upToUsd, confirmations }) => `{ "upToUsd": ${upToUsd}, "confirmations": ${confirmations} }`,
  )
  const feeCap = preset.coin ? `\n      "maxFeePerGasGwei": ${preset.coin.maxFeePerGasGwei},` : ''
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
      "minGasBalance": "${preset.minGasBalance}",${feeCap}${renderSequencerFeed(preset)}
      // From ${sources.wrappedNative}.
      "wrappedNative": "${preset.coin?.wrapped ?? preset.weth}",
      // "maxAgeSeconds" is a feed's heartbeat plus a margin. Without "deviationBps", a feed is taken to be up to 25 bps
      // off for a stablecoin, 50 for ETH and 100 otherwise. Compare the addresses and both figures with
      // ${feedList}
      "tokens": [
        ${renderTokens(preset)}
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
  const across = chosen.some((preset) => preset.testnet)
    ? '"apiUrl": "https://testnet.across.to/api"'
    : `"apiUrl": "https://app.across.to/api", "apiKey": "\${ACROSS_API_KEY}", "integratorId": "0x????"`
  return `// Belay's config: JSON with comments. In a string, a dollar sign and a name in braces stand for a variable from the
// environment or from .env, so this file holds no secret. \`belay doctor\` checks it against the chains.
{
  "$schema": ${JSON.stringify(schemaUrl)},
  // The vendors' clients give up long before finality. So Rhinestone's SDK is told COMPLETED once the fill has this many
  // confirmations, and a wallet call reads 200 likewise. A reorg can take such an answer back. Money waits for finality.
  "server": { "host": "127.0.0.1", "port": 3000, "sdkConfirmations": ${promptAnswers.server.sdkConfirmations} },
  "wallet": ${renderWallet(chosen)},
  // This address decides the treasury's. Never change it once the treasury is deployed.
  "treasuryOwner": "${roles.owner}",
  // The version of the contracts for new routes and accounts. A client that knows only version 1 must ask for that.
  "contracts": { "version": ${newestVersion} },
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
  // Uncomment to offer routes over Across. For real networks, Across issues a key and an id.
  // "bridges": { "across": { ${across} } },
  "chains": [
    ${chosen.map(renderChain).join(',\n    ')}
  ]
}
`
}
