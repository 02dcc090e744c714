import { createRequire } from 'node:module'
import { alchemyWalletTransport, createSmartWalletClient } from '@alchemy/wallet-apis'
import { swapActions } from '@alchemy/wallet-apis/experimental'
import { type Address, encodeFunctionData, erc20Abi, parseAbi, toHex } from 'viem'
import { expect } from 'vitest'
import { mint } from '../../src/devnet/controls.ts'
import { base, newAccount, viemChain } from '../support/chains.ts'
import { until } from '../support/until.ts'
import type { World } from '../support/world.ts'

export const ether = '0xEeeeeEeeeEeEeeEeEeEeeEEEeeeeEeeeeeeeEEeE'

// The copy that the v5 client itself validates with.
const fromHere = createRequire(import.meta.url)
const schemas = createRequire(fromHere.resolve('@alchemy/wallet-apis/package.json')).resolve(
  '@alchemy/wallet-api-types/rpc',
)
const vendorSchemas = await import(schemas)

export const json = (value: unknown) =>
  JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? toHex(item) : item))

export function post(world: World, body: unknown, path = `/v2/${world.apiKey}`) {
  return fetch(world.url + path, { method: 'POST', body: typeof body === 'string' ? body : json(body) })
}

/** Raw JSON-RPC. Every result of a method that the vendor has is held to the vendor's schema. */
export async function rpc(world: World, method: string, ...params: unknown[]) {
  const { result, error } = await (await post(world, { jsonrpc: '2.0', id: 1, method, params })).json()
  if (error) throw Object.assign(new Error(error.message), error)
  if (method in vendorSchemas) expect(vendorSchemas[method].shape.ReturnType.safeParse(result).error).toBeUndefined()
  return result
}

export function clientOf(world: World, signer: ReturnType<typeof newAccount>, options = {}) {
  const transport = alchemyWalletTransport({ url: `${world.url}/v2`, apiKey: world.apiKey })
  const chain = viemChain({ id: base, rpcUrl: `${world.url}/v2` })
  return createSmartWalletClient({ signer, transport, chain, ...options }).extend(swapActions)
}
export type Client = ReturnType<typeof clientOf>

/** A new EOA on Base that holds exactly these amounts, with the v5 client. */
export async function newUser(world: World, holdings: Record<string, bigint> = {}) {
  const signer = newAccount()
  for (const [token, amount] of Object.entries(holdings)) await mint(world.chain(base), token, signer.address, amount)
  return { signer, address: signer.address, client: clientOf(world, signer) }
}

export function sponsored(world: World, more = {}) {
  return { paymaster: { policyId: world.paymasterPolicyId, ...more } }
}

export async function signAndSend(client: Client, prepared) {
  return (await client.sendPreparedCalls(await client.signPreparedCalls(prepared))).id
}

export function statusAt(world: World, id: string, least = 200) {
  return until(async () => {
    const status = await rpc(world, 'wallet_getCallsStatus', id)
    return status.status >= least && status
  }, `call ${id} to reach ${least}`)
}

/** Signs, sends and gives the final status. */
export async function finish(world: World, client: Client, prepared) {
  return statusAt(world, await signAndSend(client, prepared))
}

/** Prepares and sends calls, and expects status 200. */
export async function confirm(world: World, client: Client, params) {
  const status = await statusAt(world, (await client.sendCalls(params)).id)
  expect(status).toMatchObject({ status: 200 })
  return status
}

/** Signs a result of raw JSON-RPC, as the parameter of `wallet_sendPreparedCalls`. */
export async function signRaw(signer: ReturnType<typeof newAccount>, prepared) {
  if (prepared.type === 'array')
    return { type: 'array', data: await Promise.all(prepared.data.map((item) => signRaw(signer, item))) }
  const { type, data, chainId, signatureRequest } = prepared
  const signature = await signer.sign({ hash: signatureRequest.rawPayload })
  return { type, data, chainId, signature: { type: 'secp256k1', data: signature } }
}

export function transfer(token: Address, to: Address, amount: bigint) {
  return { to: token, data: encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args: [to, amount] }) }
}

export function approval(token: Address, spender: Address, amount: bigint) {
  return { to: token, data: encodeFunctionData({ abi: erc20Abi, functionName: 'approve', args: [spender, amount] }) }
}

export function vaultDeposit(chain, assets: bigint, receiver: Address) {
  const abi = parseAbi(['function deposit(uint256, address)'])
  const { vault } = chain.contracts
  return [
    approval(chain.tokens.USDC, vault, assets),
    { to: vault, data: encodeFunctionData({ abi, args: [assets, receiver] }) },
  ]
}
