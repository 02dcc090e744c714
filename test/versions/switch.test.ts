import { once } from 'node:events'
import { createServer } from 'node:http'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { checkAttesters } from '../../src/cli/doctor/server.ts'
import { mint } from '../../src/devnet/controls.ts'
import { readAccount } from '../../src/wallet/accounts.ts'
import { doctorOf } from '../faults/commands.ts'
import { arbitrum, base, newAccount, usdc } from '../support/chains.ts'
import { spawnServer } from '../support/process.ts'
import { startWorld, type World } from '../support/world.ts'
import { confirm, newUser, rpc, sponsored, transfer } from '../wallet/fixtures.ts'
import { deploy } from './fixtures.ts'

let world: World
let key: Awaited<ReturnType<typeof newUser>>
const clones = new Map<string, { owner: `0x${string}`; address: `0x${string}` }>()
const requestClone = async (signerAddress) =>
  (await rpc(world, 'wallet_requestAccount', { signerAddress })).accountAddress

beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
  const origin = world.chain(base)
  const params = {
    calls: [transfer(origin.tokens.USDC, newAccount().address, usdc(1))],
    capabilities: sponsored(world),
  }
  key = await newUser(world, { USDC: usdc(1) })
  await confirm(world, key.client, params)
  for (const state of ['funded', 'deployed and emptied']) {
    const { address: owner, client } = await newUser(world, {})
    const address = await requestClone(owner)
    await mint(origin, 'USDC', address, usdc(1))
    if (state !== 'funded') await confirm(world, client, { ...params, account: address })
    clones.set(state, { owner, address })
  }
  await world.core.db.write(async (tx) => void (await tx.sql.delete(tx.tables.walletAccounts)))
  world.config.contracts = { version: 2 }
  await deploy(world)
  await world.restart()
}, 240_000)

afterAll(() => world?.stop())

test.each(['funded', 'deployed and emptied'])('a %s clone whose row is lost keeps its address', async (state) => {
  const { owner, address } = clones.get(state)
  expect(await requestClone(owner)).toBe(address)
})

test('a key without a row keeps its version on a chain where it has not delegated yet', async () => {
  const versionOf = async (sender) =>
    (await readAccount(world.core, { projectId: 'any', chain: world.core.chains.get(arbitrum), sender })).deployment
      .version
  expect([await versionOf(key.address.toLowerCase()), await versionOf(newAccount().address.toLowerCase())]).toEqual([
    1, 2,
  ])
})

test('doctor fails an attester that knows only version 1, once the config names version 2', async () => {
  const released = createServer(({ url }, response) => response.writeHead(url === '/healthz' ? 200 : 404).end('{}'))
  await once(released.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void released.close())
  const current = await spawnServer({ chains: world.config.chains }, {}, ['attester'])
  onTestFinished(async () => void (await current.stop()))
  const urls = [`http://127.0.0.1:${released.address().port}`, current.url]
  const attestation = { attesters: urls.map((url) => ({ address: newAccount().address, url })) }
  const statuses = async (newest) =>
    (await checkAttesters({ attestation, contracts: { newest } }, { attesters: [] })).map(({ status }) => status)
  expect([await statuses(1), await statuses(2)]).toEqual([
    ['ok', 'ok'],
    ['fail', 'ok'],
  ])
})

test('doctor fails a config that has gone back to version 1 and leaves accounts of version 2 out', async () => {
  await requestClone(newAccount().address)
  const checksWith = async (contracts) => {
    world.config.contracts = contracts
    return (await doctorOf(world)).filter(({ name }) => name === 'versions')
  }
  expect(await checksWith({ version: 1 })).toMatchObject([{ status: 'fail', remedy: 'Set "contracts.newest" to 2.' }])
  expect(await checksWith({ version: 1, newest: 2 })).toEqual([])
})
