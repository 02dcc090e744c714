import type { Address } from 'viem'
import type { Call } from '../../domain/order.ts'
import type { Chain } from './chain.ts'

/** A call to an empty address succeeds and does nothing. One call that reaches code may deploy the others' targets. */
export async function findMissingFactory(chain: Chain, setupOps: readonly Call[]): Promise<Address | undefined> {
  const codes = await Promise.all(setupOps.map(({ to }) => chain.rpc.request('eth_getCode', [to, 'latest'])))
  return codes.every((code) => code === '0x') ? setupOps[0]?.to : undefined
}
