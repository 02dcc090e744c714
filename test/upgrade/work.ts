import { toHex } from 'viem'
import { mint } from '../../src/devnet/controls.ts'
import { depositsOf, eventTypesOf, reach, register, setUp, transfer } from '../deposits/fixtures.ts'
import { bestRoute, completeRoute, request, submitRoute } from '../support/blanc.ts'
import { arbitrum, base, fund, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { until } from '../support/until.ts'
import { clientOf, newUser, transfer as pay, rpc, signAndSend, sponsored, statusAt } from '../wallet/fixtures.ts'
import type { Received } from '../webhooks/receiver.ts'
import type { Installation } from './installation.ts'

export async function newOrder(world: Installation) {
  const payer = newAccount()
  await fund(world.chain(base), payer, { USDC: usdc(100) })
  return { payer, route: await bestRoute(world, payer) }
}

/** Sends a sponsored wallet call that pays USDC to a new address. A client is bound to one server's URL. */
export async function sendPayment(world: Installation, { signer, address, permissions }, amount: bigint) {
  const client = clientOf(world, signer, { account: address })
  const payee = newAccount().address
  const calls = [pay(world.chain(base).tokens.USDC, payee, amount)]
  const capabilities = { ...sponsored(world), ...(permissions && { permissions }) }
  return { payee, id: await signAndSend(client, await client.prepareCalls({ calls, capabilities })) }
}

/** A session key that may spend 30 of its account's 100 USDC. */
async function grantSession(world: Installation) {
  const { client, address } = await newUser(world, { USDC: usdc(100) })
  await statusAt(world, (await client.sendCalls({ calls: [], capabilities: sponsored(world) })).id)
  const signer = newAccount()
  const { context } = await client.grantPermissions({
    key: { type: 'secp256k1', publicKey: signer.address },
    permissions: [
      { type: 'erc20-token-transfer', data: { address: world.chain(base).tokens.USDC, allowance: usdc(30) } },
    ],
    expirySec: Math.floor(Date.now() / 1000) + 3600,
  })
  return { signer, address, permissions: { context } }
}

export async function sessionsOf(world: Installation, { address }) {
  return (await rpc(world, 'wallet_listSessions', { account: address, chainId: toHex(base) })).sessions
}

export async function contractAccountOf(world: Installation, { address }) {
  const params = { signerAddress: address, creationHint: { accountType: 'sma-b' } }
  return (await rpc(world, 'wallet_requestAccount', params)).accountAddress
}

export async function readHistory(world: Installation, { order, account, session, call }) {
  const { events } = (await request(world, '/webhooks/events?limit=100')).body
  return {
    intent: (await request(world, `/intents/${order.route.intentId}?full=true`)).body,
    deposits: await depositsOf(world, account.address),
    call: await rpc(world, 'wallet_getCallsStatus', call.id),
    sessions: await sessionsOf(world, session),
    events,
  }
}

async function finishWork(world: Installation) {
  const order = await newOrder(world)
  await completeRoute(world, order.route, order.payer)
  const account = await register(world)
  await transfer(world.chain(base), 'USDC', account.address, usdc(50))
  await reach(world, account.address, 'completed')
  await eventTypesOf(world.receiver, account.address, 3)
  const session = await grantSession(world)
  const call = await sendPayment(world, session, usdc(10))
  await statusAt(world, call.id)
  return { order, account, session, call }
}

/** Has the receiver refuse webhooks, and not count them as received. */
function refuseWebhooks({ receiver }: Installation) {
  const refused: Received[] = []
  receiver.answer = () => {
    refused.push(receiver.requests.pop())
    return 503
  }
  return refused
}

/** Leaves the release with finished work, and with work that has stopped at each stage. */
export async function leaveWork(world: Installation) {
  await setUp(world, { webhookUrl: world.receiver.url, webhookSecret: 'secret' })
  const finished = await finishWork(world)
  const [signed, queued, quoted] = [await newOrder(world), await newOrder(world), await newOrder(world)]
  const [underway, unseen, unused] = [await register(world), await register(world), await register(world)]
  const session = await grantSession(world)

  const node = nodeOf(world.chain(arbitrum))
  await node.setAutomine(false)
  await submitRoute(world, signed.route, signed.payer)
  await until(async () => (await node.getTxpoolStatus()).pending > 0, 'a fill in the pool')
  const refused = refuseWebhooks(world)
  await transfer(world.chain(base), 'USDC', underway.address, usdc(60))
  await reach(world, underway.address, 'processing')
  await until(() => refused.length > 0, 'a refused webhook')
  await world.stopWorker()
  await node.setAutomine(true)
  await node.mine({ blocks: 1 })

  await submitRoute(world, queued.route, queued.payer)
  await transfer(world.chain(base), 'USDC', unseen.address, usdc(70))
  const call = await sendPayment(world, await newUser(world, { USDC: usdc(5) }), usdc(5))
  const sessionCall = await sendPayment(world, session, usdc(7))
  const signer = newAccount()
  const contractAccount = { signer, address: await contractAccountOf(world, signer) }
  await mint(world.chain(base), 'USDC', contractAccount.address, usdc(3))
  return {
    finished,
    history: await readHistory(world, finished),
    orders: { signed, queued, quoted },
    accounts: { underway, unseen, unused },
    call,
    sessionCall,
    contractAccount,
    refused,
  }
}
