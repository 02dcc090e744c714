import { expect } from 'vitest'
import { listIntents } from '../../src/store/intent-pages.ts'
import { listOpenReservations } from '../../src/store/reservations.ts'
import { quoteBody, signRoute } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, fund, newAccount, nodeOf, usdc } from '../support/chains.ts'
import type { World } from '../support/world.ts'
import { signIntentOp } from './alps.ts'

type Server = { url: string; apiKey: string }

export const [alpsHeader, blancHeader] = ['2026-01.alps', '2026-04.blanc'].map((id) => ({ 'x-api-version': id }))
export const wanted = 10n ** 16n

/** A string body is sent as it is. */
export async function http(
  { url, apiKey }: Server,
  path: string,
  { body = undefined, headers = {}, method = '' } = {},
) {
  const toText = () => JSON.stringify(body, (_key, value) => (typeof value === 'bigint' ? value.toString() : value))
  const response = await fetch(url + path, {
    method: method || (body === undefined ? 'GET' : 'POST'),
    headers: { 'x-api-key': apiKey, 'content-type': 'application/json', ...headers },
    body: typeof body === 'string' ? body : toText(),
  })
  const text = await response.text()
  const isJson = response.headers.get('content-type')?.includes('json')
  return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text }
}

/** The same steps in each version, for tests that hold for both. */
export const alps = {
  name: 'alps',
  headers: alpsHeader,
  paths: {
    quote: '/intents/route',
    submit: '/intent-operations',
    status: '/intent-operation',
    list: '/intent-operations',
    split: '/intents/split',
  },
  idOf: (quote) => quote.intentOp.nonce,
  spent: (quote) => BigInt(quote.intentOp.elements[0].idsAndAmounts[0][1]),
  sign: (quote, signer) => signIntentOp(quote.intentOp, signer),
  causeOf(body) {
    expect(Object.keys(body)).toEqual(['errors', 'traceId'])
    return body.errors.map((error) => error.message).join('\n')
  },
}

export const blanc = {
  name: 'blanc',
  headers: blancHeader,
  paths: { quote: '/quotes', submit: '/intents', status: '/intents', list: '/intents', split: '/intents/splits' },
  idOf: (quote) => quote.routes[0].intentId,
  spent: (quote) => BigInt(quote.routes[0].cost.input[0].amount),
  sign: async ({ routes: [route] }, signer) => ({
    intentId: route.intentId,
    signatures: await signRoute(route, signer),
  }),
  causeOf(body) {
    expect(body).toMatchObject({ code: expect.any(String), traceId: expect.any(String) })
    return body.message
  },
}

export function apiOf(server: Server, version: typeof alps | typeof blanc) {
  const call = (path: string, body?: unknown) => http(server, path, { body, headers: version.headers })
  const ask = (payer, changes = {}) => call(version.paths.quote, quoteBody(payer, changes))
  const status = (id: string, query = '') => call(`${version.paths.status}/${id}${query}`)
  const submit = (body: unknown) => call(version.paths.submit, body)
  const completed = (id: string) => expect.poll(async () => (await status(id)).body.status).toBe('COMPLETED')
  async function signed(payer, changes = {}, signer = payer) {
    const { status, body: quote } = await ask(payer, changes)
    expect(status, JSON.stringify(quote)).toBe(200)
    return { quote, id: version.idOf(quote), spent: version.spent(quote), body: await version.sign(quote, signer) }
  }
  async function complete(payer, changes = {}) {
    const intent = await signed(payer, changes)
    expect((await submit(intent.body)).status).toBe(201)
    await completed(intent.id)
    return intent
  }
  return { call, ask, status, submit, signed, completed, complete }
}

/** Holds 100 USDC on Base, and nothing on Arbitrum. */
export async function newPayer(world: World, options = {}) {
  const payer = newAccount()
  await fund(world.chain(base), payer, { USDC: usdc(100) }, options)
  return payer
}

export async function expectPaidOnce(world: World, payer, spent: bigint) {
  expect(await balanceOf(world.chain(arbitrum), 'ETH', payer.address)).toBe(wanted)
  expect(await balanceOf(world.chain(base), 'USDC', payer.address)).toBe(usdc(100) - spent)
}

/** Runs `work`, and fails if it stored an intent, reserved funds or sent a transaction. */
export async function withoutEffect<Result>(world: World, work: () => Promise<Result>) {
  const { db, keys } = world.core
  const snapshot = async () => ({
    newest: (await listIntents(db, {}, { limit: 1 })).intents[0]?.id,
    reservations: await listOpenReservations(db),
    nonces: await Promise.all(
      world.devnet.chains.flatMap((chain) =>
        keys.senders.map(({ address }) => nodeOf(chain).getTransactionCount({ address, blockTag: 'pending' })),
      ),
    ),
  })
  const before = await snapshot()
  const result = await work()
  expect(await snapshot()).toEqual(before)
  return result
}

/** Collects a stream's events as they come. `ended` resolves when the server closes it. */
export async function openEvents({ url, apiKey }: Server, id: string, headers = {}) {
  const response = await fetch(`${url}/intents/${id}/events`, { headers: { 'x-api-key': apiKey, ...headers } })
  let text = ''
  const ended = (async () => {
    for await (const chunk of response.body?.pipeThrough(new TextDecoderStream()) ?? []) text += chunk
  })()
  const events = () =>
    [...text.matchAll(/^event: status\ndata: (.*)\nid: (\d+)\n\n/gm)].map(([, data, id]) => ({
      id,
      ...JSON.parse(data),
    }))
  return { response, ended, events, text: () => text }
}
