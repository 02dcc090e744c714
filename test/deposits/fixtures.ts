import { randomBytes } from 'node:crypto'
import { type Address, encodeFunctionData, erc20Abi, type Hex, type LocalAccount } from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import type { DevChain } from '../../src/devnet/chain.ts'
import type { DevToken } from '../../src/devnet/controls.ts'
import { devAccounts } from '../../src/devnet/keys.ts'
import type { WebhookEvent } from '../../src/domain/events.ts'
import { createApiKey } from '../../src/store/api-keys.ts'
import { backUpDatabase, restoreDatabase } from '../../src/store/backup.ts'
import { createProject } from '../../src/store/projects.ts'
import { arbitrum, newAccount, send, tokenAddress } from '../support/chains.ts'
import { until } from '../support/until.ts'
import type { World } from '../support/world.ts'
import type { Receiver } from '../webhooks/receiver.ts'

export type Service = { url: string; apiKey: string }

/** Holds ETH and USDC on every chain of the devnet. */
export const depositor = privateKeyToAccount(devAccounts[0].privateKey)

/** Calls the deposit service: a POST if there is a body. */
export async function call(service: Service, path: string, body?: unknown) {
  const response = await fetch(`${service.url}/deposit-processor${path}`, {
    method: body === undefined ? 'GET' : 'POST',
    headers: { 'x-api-key': service.apiKey, 'content-type': 'application/json' },
    body: JSON.stringify(body, (_key, value) => (typeof value === 'bigint' ? value.toString() : value)),
  })
  return { status: response.status, body: JSON.parse(await response.text()) }
}

/** As `call`, and throws unless it succeeds. */
export async function ok(service: Service, path: string, body?: unknown) {
  const reply = await call(service, path, body)
  if (reply.status >= 300) throw new Error(`${path} gave ${reply.status}: ${JSON.stringify(reply.body)}`)
  return reply.body
}

export const setUp = (service: Service, params: object) => ok(service, '/setup', { params })

/** A new deposit address for a new recipient. The default target is USDC on Arbitrum. */
export async function register(service: Service, target: Record<string, unknown> = {}) {
  const owner = newAccount()
  const salt = `0x${randomBytes(8).toString('hex')}`
  const wanted = { recipient: owner.address, chain: `eip155:${arbitrum}`, token: 'USDC', ...target }
  const { evmDepositAddress } = await ok(service, '/register-managed', { account: { salt, target: wanted } })
  return { address: evmDepositAddress as Address, recipient: wanted.recipient as Address, owner, salt, target: wanted }
}

export function transferCall(chain: DevChain, token: DevToken, to: Address, amount: bigint) {
  if (token === 'ETH') return { to, value: amount, data: '0x' as Hex }
  const data = encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args: [to, amount] })
  return { to: tokenAddress(chain, token), value: 0n, data }
}

/** A plain transfer. Gives its hash once it is mined. */
export async function transfer(
  chain: DevChain,
  token: DevToken,
  to: Address,
  amount: bigint,
  from: LocalAccount = depositor,
) {
  return (await send(chain, from, transferCall(chain, token, to, amount))).transactionHash
}

/** Oldest first. */
export async function depositsOf(service: Service, account: Address) {
  return (await ok(service, `/deposits?account=${account}&includeSpam=true&limit=100`)).deposits.toReversed()
}

/** Waits until `count` of the account's deposits have the status, and gives those. */
export async function reach(service: Service, account: Address, status: string, count = 1, timeoutMs = 60_000) {
  let all: { status: string }[] = []
  const reached = async () => {
    const deposits = await depositsOf(service, account)
    all = deposits
    const matching = deposits.filter((deposit: { status: string }) => deposit.status === status)
    return matching.length >= count && matching
  }
  return until(reached, `${count} ${status} deposits`, timeoutMs).catch((error) => {
    throw new Error(`${error.message}: ${JSON.stringify(all)}`)
  })
}

/** The account's events in order of arrival, once there are `count` of them. */
export async function eventsOf(receiver: Receiver, account: Address, count: number): Promise<WebhookEvent[]> {
  const own = () => receiver.events().filter(({ data }) => data.account === account)
  await until(() => own().length >= count, `${count} events of ${account}`)
  return own()
}

export async function eventTypesOf(receiver: Receiver, account: Address, count: number) {
  return (await eventsOf(receiver, account, count)).map(({ type }) => type)
}

export const delivered = ['deposit-received', 'bridge-started', 'bridge-complete']

/** Copies a world's SQLite database, and gives the function that restarts its server from the copy. */
export function backUp(world: World) {
  const copy = `${world.database.url}-${randomBytes(4).toString('hex')}`
  backUpDatabase(world.database.url, copy)
  return async () => {
    await world.server.stop()
    restoreDatabase(copy, world.database.url)
    await world.restart()
  }
}

/** The deposit service as a new project sees it. */
export async function newProject(world: World): Promise<Service> {
  const name = randomBytes(8).toString('hex')
  const { id: projectId } = await createProject(world.core.db, { name })
  await createApiKey(world.core.db, { projectId, label: name, secret: name })
  return {
    apiKey: name,
    get url() {
      return world.url
    },
  }
}
