// What the intent examples share: the server, a wallet on Base, and the tokens. `belay dev` prints every value.
import { createWalletClient, erc20Abi, type Hex, http, maxUint256, publicActions } from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { base } from 'viem/chains'

export function required(name: string): string {
  const value = process.env[name]
  if (!value) throw new Error(`Set ${name}.`)
  return value
}

export const url = required('BELAY_URL')
export const apiKey = required('BELAY_API_KEY')
export const usdcOnBase = '0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913'

export const wallet = createWalletClient({
  account: privateKeyToAccount(required('PRIVATE_KEY') as Hex),
  chain: base,
  transport: http(required('BASE_RPC_URL')),
  pollingInterval: 100,
}).extend(publicActions)

export async function call<Reply>(version: string, path: string, body?: unknown): Promise<Reply> {
  const response = await fetch(url + path, {
    method: body ? 'POST' : 'GET',
    headers: { 'content-type': 'application/json', 'x-api-key': apiKey, 'x-api-version': version },
    body: JSON.stringify(body),
  })
  if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`)
  return (await response.json()) as Reply
}

/** By token. Only approvals occur when paying in USDC. */
export type Requirements = Record<Hex, { spender: Hex }>

/** A wallet does this once for each token and chain. */
export async function approveAsRequired(requirements: Requirements = {}): Promise<void> {
  for (const [token, { spender }] of Object.entries(requirements)) {
    const hash = await wallet.writeContract({
      address: token as Hex,
      abi: erc20Abi,
      functionName: 'approve',
      args: [spender, maxUint256],
    })
    await wallet.waitForTransactionReceipt({ hash })
    console.log(`Approved Permit2 in ${hash}`)
  }
}

/** Prints each status until the last one. `wait` holds the reply until the status differs from the one given. */
export async function follow(version: string, path: string): Promise<void> {
  let status = 'PENDING'
  while (status === 'PENDING' || status === 'FILLED') {
    status = (await call<{ status: string }>(version, `${path}?wait=20&status=${status}`)).status
    console.log(status)
  }
  if (status !== 'COMPLETED') process.exitCode = 1
}
