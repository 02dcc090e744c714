import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { pad } from 'viem'
import { expect, test } from 'vitest'
import { accountFor } from '../src/deposits/account.ts'
import { actionIdOf } from '../src/domain/ids.ts'
import { bridgeAddresses } from '../src/protocol/v1/deploy/bridges.ts'
import { coreAddresses } from '../src/protocol/v1/deploy/core.ts'
import { depositAddresses } from '../src/protocol/v1/deploy/deposits.ts'
import { walletAddresses } from '../src/protocol/v1/deploy/wallet.ts'
import { packagePath } from '../src/runtime/package-root.ts'

// Funds and stored data depend on every value here. A change needs an upgrade path, and not a new snapshot.

const address = (byte: number) => pad(`0x0${byte}`, { size: 20 })
const core = coreAddresses(address(1))

test('the contracts keep their addresses', () => {
  expect({
    core,
    wallet: walletAddresses(core),
    deposits: depositAddresses(),
    bridges: bridgeAddresses(),
  }).toMatchInlineSnapshot(`
    {
      "bridges": {
        "acrossArbiter": "0x44052f8d1f6db9f8ee46a5888ddee8f9cb854b8b",
        "oftArbiter": "0xad191f1e637408fe47254b9d1b38906fa026e3d0",
      },
      "core": {
        "escrow": "0x5d125ddc34873b9e19d51e50aac530fd96103644",
        "executor": "0x0f4626c817ee020a6d26afb77beb2e4411cec32b",
        "filler": "0xb158ca4492ac53e9e9401d2cd1bbc32848fa355c",
        "treasury": "0xabc55797d14ddeadaf0203b134022dfc8f5dd277",
      },
      "deposits": {
        "factory": "0x315e42c5c83f37637769fae8537a10b8141b7adf",
        "implementation": "0x41db7dc23b4fbb61f2783b3cf51e61b496278773",
        "policy": "0x26d305d0fd079fb1016a4654b5e496e924291d21",
        "swapper": "0xc1dba579d1c38b5663b40d95d09d79dba1bd2a58",
      },
      "wallet": {
        "account": "0xc081ebc491de3e6e77ea15c79f620d6c9f2587a6",
        "accountFactory": "0x9b3301fd20b8f5f8aecdf9692ffc66a071255d35",
        "lens": "0xde0994739b36fb42800dc4fe6389ce59f2fb0c36",
        "paymaster": "0xe122300260d409064fd927531ecdd054c0846d32",
        "sessionValidator": "0xa05fbc4173b2df85c484ef110f573c0fb726a76b",
      },
    }
  `)
})

test('a deposit address and an action id stay what they were', () => {
  const rules = [{ match: { chainId: 8453, symbol: 'USDC' }, outputToken: address(4) }]
  const target = { recipient: address(2), chainId: 42161, token: address(3), rules, rejectUnmapped: true }
  expect(accountFor(core.treasury, 'project', pad('0x05'), target).address).toMatchInlineSnapshot(
    `"0x9e29b253423053fa2a636cde08548bf703adc91b"`,
  )
  expect(actionIdOf('intent:1', 'fill')).toMatchInlineSnapshot(
    `"0x558da46fca072b1d6b69a8de3f8db188e7bd94b5be129bb19eb8d0ab810b0ac6"`,
  )
})

test('released migrations are not edited', () => {
  const hashOf = (file: string) =>
    createHash('sha256')
      .update(readFileSync(packagePath(`drizzle/${file}`), 'utf8').replaceAll('\r', ''))
      .digest('hex')
  expect(['sqlite/0000_initial.sql', 'postgres/0000_initial.sql'].map(hashOf)).toMatchInlineSnapshot(`
    [
      "52d04c270f76f4350c81775cb2952b07edd052de2a406b9e993959070aac93ac",
      "fde73d59d5488cce54fd0ebed406ba92039b1674b73c60b213203200ec96178e",
    ]
  `)
})
