import { parseEther } from 'viem'
import { expect, test } from 'vitest'
import { checkSettings } from '../../src/cli/doctor/settings.ts'
import { assetOf, deviationBpsOf, isCoin } from '../../src/config/assets.ts'
import { parseConfig } from '../../src/config/load.ts'
import { presets } from '../../src/config/presets/networks.ts'
import { blanksOf, renderConfig } from '../../src/config/presets/render.ts'
import { defaultSessionGas, paymasterDepositRange } from '../../src/config/wallet.ts'
import { configSchema } from '../../src/layers/config.ts'
import { newAccount } from '../support/chains.ts'

const roles = { owner: newAccount().address, attester: newAccount().address, refundSigner: newAccount().address }

function written(chosen, edit = (text: string) => text) {
  const urls = chosen.map(({ name }) => [`${name.toUpperCase().replace(' ', '_')}_RPC_URL`, 'http://127.0.0.1:1'])
  const text = edit(renderConfig(chosen, roles, 'schema.json'))
  return parseConfig(configSchema, { name: 'preset', text }, Object.fromEntries(urls))
}

test.each([true, false])('the presets need only RPC URLs, and pass the check of settings (testnets: %s)', (testnet) => {
  const chosen = Object.values(presets).filter((preset) => preset.testnet === testnet)
  expect(chosen.flatMap(blanksOf)).toHaveLength(chosen.length)
  expect(checkSettings(written(chosen))).toMatchObject([{ status: 'ok' }])
})

test("a feed's age and deviation are its own", () => {
  const [base] = written([presets.base]).chains
  expect(base.tokens.map((token) => [token.symbol, token.feed.maxAgeSeconds, deviationBpsOf(base, token)])).toEqual([
    ['ETH', 1800, 15],
    ['WETH', 1800, 15],
    ['USDC', 90_000, 30],
  ])
})

test('on Polygon the coin is POL, WETH is an ordinary token of ETH, and gas money is counted in POL', () => {
  const config = written([presets.polygon, presets.base])
  const [polygon] = config.chains
  expect(polygon.tokens.map((token) => [token.symbol, assetOf(polygon, token), isCoin(polygon, token)])).toEqual([
    ['POL', 'POL', true],
    ['WPOL', 'POL', true],
    ['WETH', 'ETH', false],
    ['USDC', 'USDC', false],
  ])
  expect(new Set(polygon.tokens.map(({ feed }) => feed.address)).size).toBe(3)
  const amountsOn = (id) => [paymasterDepositRange(config.wallet, id).target, defaultSessionGas(config.wallet, id)]
  expect([137, 8453].flatMap(amountsOn)).toEqual(['100', '10', '0.1', '0.01'].map((text) => parseEther(text)))
  expect(() => written([presets.polygon], (text) => text.replace('"137"', '"173"'))).toThrow(
    /173.*not one of the chains/,
  )
})
