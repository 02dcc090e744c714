import { toHex } from 'viem'
import { base, usdc } from '../test/support/chains.ts'
import { openConnection } from './load.ts'
import { fundedPayers, type Payer, withRig } from './rig.ts'
import { median, millisecondsOf, percentile, repeat } from './stats.ts'

/** `wallet_requestQuote_v0` for USDC to WETH, one at a time: priced, simulated and prepared for signing. */
export function swapQuoteTime(count: number): Promise<{ p50Ms: number; p95Ms: number }> {
  return withRig({ chainIds: [base] }, async ({ world, serve }) => {
    const [[payer], server] = await Promise.all([fundedPayers(world, 1), serve()])
    const { USDC, WETH } = world.chain(base).tokens
    const connection = await openConnection(server.url, server.apiKey)
    const samples = await repeat(count, count / 2, (index) => {
      const fromAmount = toHex(usdc(10 + index))
      const params = [
        { from: (payer as Payer).address, chainId: toHex(base), fromToken: USDC, toToken: WETH, fromAmount },
      ]
      const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'wallet_requestQuote_v0', params })
      return millisecondsOf(async () => {
        const reply = (await connection.send({ path: `/v2/${server.apiKey}`, body })).body()
        if (!JSON.parse(reply).result?.quote) throw new Error(`A swap was not quoted: ${reply}`)
      })
    })
    connection.close()
    return { p50Ms: median(samples), p95Ms: percentile(samples, 0.95) }
  })
}
