import { recoveryTypedData } from '../../../src/deposits/refund.ts'
import { mint } from '../../../src/devnet/controls.ts'
import { reach, transfer } from '../../../test/deposits/fixtures.ts'
import { arbitrum, base, newAccount, usdc } from '../../../test/support/chains.ts'
import type { World } from '../../../test/support/world.ts'
import { startReceiver } from '../../../test/webhooks/receiver.ts'
import type { Call, CallOptions, Surface } from '../surface.ts'

const [source, destination] = ['eip155:8453', 'eip155:42161']

async function exerciseDeposits(call: Call, world: World, webhookUrl: string): Promise<void> {
  /** A success, and the same request under a key that is not known. */
  const both: Call = async (operation, options?: CallOptions) => {
    await call(operation, { ...options, headers: { 'x-api-key': 'unknown' }, expect: 401 })
    return call(operation, options)
  }
  const [origin, owner] = [world.chain(base), newAccount()]
  const [token, outputToken] = [origin.tokens.USDC, world.chain(arbitrum).tokens.USDC]
  const settings = {
    webhookUrl,
    webhookSecret: 'secret',
    minDepositUsd: 5,
    sponsorship: { [source]: { gas: 'all', bridging: 'all' } },
    depositWhitelist: { [source]: [{ token, minAmount: '1' }] },
    appFees: { feeBps: 5, tokens: { [source]: [{ token, feeBps: 10 }] } },
  }
  await both('POST /setup', { body: { params: settings } })
  await call('POST /setup', { body: { params: { minDepositUsd: -1 } }, expect: 400 })
  await both('GET /setup')
  await call('GET /chains')
  await both('GET /qr/tokens')
  await both('GET /prices', { query: { symbols: 'eth,USDC' } })
  const lane = {
    sourceChainId: source,
    sourceToken: token,
    destinationChainId: destination,
    destinationToken: outputToken,
  }
  await both('GET /liquidity', { query: { ...lane, amount: '1000000' } })

  const outputTokenRules = [{ match: { chain: source, symbol: 'USDC' }, outputToken }]
  const target = { recipient: owner.address, chain: destination, token: outputToken, outputTokenRules }
  const { evmDepositAddress: account } = await both('POST /register-managed', {
    body: { account: { salt: '0x01', target } },
  })
  await both('POST /account/{address}/deposit-addresses', { params: { address: account } })
  for (const address of [account, owner.address]) await call('GET /check/{address}', { params: { address } })
  await call('GET /check/{address}', { params: { address: 'nobody' }, expect: 400 })
  const previewed = { account, sourceChainId: source, sourceToken: token }
  await both('POST /quotes/preview', { body: { ...previewed, amount: usdc(10) } })
  await call('POST /quotes/preview', { body: { ...previewed, amount: '1' }, expect: 422 })

  await mint(origin, 'USDC', owner.address, usdc(10))
  const asked = { account, sourceChain: source, token, amount: usdc(10), owner: owner.address }
  await call('POST /deposits/permit/prepare', { body: { ...asked, kind: 'permit2' } })
  const { typedData, ...terms } = (await both('POST /deposits/permit/prepare', { body: asked })).authorization
  const permit = { ...asked, ...terms, signature: await owner.signTypedData(typedData) }
  const { depositId } = await both('POST /deposits/permit', { body: permit })
  await call('POST /deposits/permit', { body: permit, expect: 409 })
  await reach(world, account, 'completed')

  for (const amount of [1, 2, 3]) await transfer(origin, 'USDC', account, usdc(amount))
  const [refunded, recovered, retried] = await reach(world, account, 'rejected', 3)
  await both('POST /deposits/{id}/refund', { params: { id: refunded.id }, body: { recipient: owner.address } })
  const recovery = { depositId: recovered.id, destination: owner.address }
  await call('POST /deposits/recover', { body: { ...recovery, signature: permit.signature }, expect: 422 })
  const signature = await owner.signTypedData({ ...recoveryTypedData, message: recovery })
  await both('POST /deposits/recover', { body: { ...recovery, signature } })
  await both('POST /deposits/{id}/retry', { params: { id: retried.id } })
  await both('GET /deposits', { query: { limit: 3 } })
  await both('GET /deposits/{id}', { params: { id: depositId } })
  await call('GET /deposits/{id}', { params: { id: 1 }, expect: 404 })
  await both('GET /deposits/{id}/quotes', { params: { id: depositId } })
  await both('GET /deposits/stats', { query: { period: '7d' } })

  const { eventId } = await both('POST /webhooks/test', { body: { type: 'bridge-complete' } })
  await both('POST /webhooks/events/{id}/resend', { params: { id: eventId } })
  await both('GET /webhooks/events')
  await call('POST /register', { body: {}, expect: 400 })
}

export const surfaces: Surface[] = [
  {
    spec: 'deposit-service.json',
    prefix: '/deposit-processor',
    async exercise(call, world) {
      const receiver = await startReceiver()
      await exerciseDeposits(call, world, receiver.url).finally(() => receiver.stop())
    },
  },
]
