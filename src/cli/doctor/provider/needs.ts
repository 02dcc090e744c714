import { numberToHex, pad, zeroHash } from 'viem'
import type { ChainConfig } from '../../../config/chain.ts'
import { transferTopic } from '../../../deposits/detection/transfer-logs.ts'
import { nativeToken } from '../../../domain/address.ts'
import { describeFailure } from '../../../domain/failure.ts'
import { type Check, fail, ok, warn } from '../check.ts'

export type Provider = {
  /** Such as `rpcUrls[0]`. URLs hold keys and are not shown. */
  label: string
  chain: ChainConfig
  /** The newest block that it has shown. */
  height: number
  ask(method: string, params: unknown[]): Promise<unknown>
}

type Need = (provider: Provider) => Promise<Check>

/** One URL is often many nodes, and not all of them have the newest block. */
function recentBlock({ height }: Provider): number {
  return Math.max(0, height - 2)
}

/** Why a call failed or gave the wrong answer. Undefined if it worked. */
function faultOf(call: Promise<unknown>, isRight: (result: unknown) => boolean): Promise<string | undefined> {
  return call.then((result) => (isRight(result) ? undefined : 'a wrong answer'), describeFailure)
}

function logsFault(provider: Provider, blocks: number, filter: object): Promise<string | undefined> {
  const to = recentBlock(provider)
  const range = { fromBlock: numberToHex(to - blocks + 1), toBlock: numberToHex(to) }
  return faultOf(provider.ask('eth_getLogs', [{ ...filter, ...range }]), Array.isArray)
}

const ranges = [10_000, 2000, 1000, 500, 100, 10, 1]
const narrowRange = 100

async function logsOfTokens(provider: Provider): Promise<Check> {
  const { label, chain } = provider
  const address = chain.tokens.map((token) => token.address).filter((token) => token !== nativeToken)
  const whole = recentBlock(provider) + 1
  let fault: string | undefined
  for (const blocks of new Set(ranges.map((range) => Math.min(range, whole)))) {
    // No log has this topic, so only the width can be too much.
    const refusal = await logsFault(provider, blocks, { address, topics: [zeroHash] })
    const detail = `${label} serves logs over ${blocks} blocks at a time`
    if (refusal) fault = refusal
    else if (!fault || blocks >= narrowRange) return ok('logs', `${detail}.`)
    else return warn('logs', `${detail} (${fault}).`, 'Belay reads in smaller steps, so catching up takes many calls.')
  }
  return fail('logs', `${label} serves no logs (${fault}).`, 'Deposits, bridges and the audit need them: use another.')
}

async function logsOfAnyone(provider: Provider): Promise<Check> {
  const fault = await logsFault(provider, 1, { topics: [transferTopic] })
  if (!fault) return ok('any-logs', `${provider.label} serves eth_getLogs without an address.`)
  return warn(
    'any-logs',
    `${provider.label} refuses eth_getLogs without an address (${fault}).`,
    'Belay asks for the listed tokens by address. Deposits of other tokens go unrecorded.',
  )
}

async function traces(provider: Provider): Promise<Check> {
  const { label, ask } = provider
  const block = numberToHex(recentBlock(provider))
  const methods = { trace_block: [block], debug_traceBlockByNumber: [block, { tracer: 'callTracer' }] }
  const faults: string[] = []
  for (const [method, params] of Object.entries(methods)) {
    const fault = await faultOf(ask(method, params), Array.isArray)
    if (!fault) return ok('traces', `${label} serves ${method}.`)
    faults.push(`${method}: ${fault}`)
  }
  return warn(
    'traces',
    `${label} serves no traces (${faults.join('; ')}).`,
    'Native coin that a contract pays to a deposit address is found by its balance: later, and without its sender.',
  )
}

const returnsOne = '0x600160005260206000f3'
const isOne = (result: unknown): boolean => result === pad('0x1')

async function stateOverrides({ label, ask }: Provider): Promise<Check> {
  const to = pad('0xbe1a', { size: 20 })
  const fault = await faultOf(ask('eth_call', [{ to }, 'latest', { [to]: { code: returnsOne } }]), isOne)
  if (!fault) return ok('overrides', `${label} takes state overrides in eth_call.`)
  return warn(
    'overrides',
    `${label} does not take state overrides in eth_call (${fault}).`,
    "An EOA's first wallet call cannot be prepared there. Use another provider for the wallet API.",
  )
}

async function creationCalls({ label, ask }: Provider): Promise<Check> {
  const fault = await faultOf(ask('eth_call', [{ data: returnsOne }, 'latest']), isOne)
  if (!fault) return ok('gas-rules', `${label} runs creation code in eth_call.`)
  return warn(
    'gas-rules',
    `${label} does not run creation code in eth_call (${fault}).`,
    "Belay cannot measure the chain's gas prices. It keeps Prague's, and will not notice a fork.",
  )
}

async function finalityTag({ label, chain, height, ask }: Provider): Promise<Check> {
  const { finalityTag: tag = 'finalized', finalityDepth } = chain
  const found = await ask('eth_getBlockByNumber', [tag, false]).then(
    (block) => (block ? Number((block as { number: string }).number) : 'no block'),
    describeFailure,
  )
  if (typeof found === 'string') {
    const detail = `${label} does not serve the ${tag} tag (${found}).`
    if (!chain.finalityTag) return ok('finality', `${detail} The config does not use it.`)
    return fail('finality', detail, 'Nothing becomes final through it. Use another provider, or drop "finalityTag".')
  }
  const lag = Math.max(0, height - found)
  const detail = `${label} has the ${tag} tag ${lag} blocks behind its head, and "finalityDepth" is ${finalityDepth}.`
  // The refund delay allows for finality that takes half as long again as the depth says.
  if (!chain.finalityTag || lag <= 1.5 * finalityDepth) return ok('finality', detail)
  return warn('finality', detail, `Raise "finalityDepth" to the tag's usual lag: refund times are worked out from it.`)
}

async function suggestedTip({ label, ask }: Provider): Promise<Check> {
  const faultIn = (method: string): Promise<string | undefined> =>
    faultOf(ask(method, []), (result) => typeof result === 'string')
  const fault = await faultIn('eth_maxPriorityFeePerGas')
  if (!fault) return ok('tip', `${label} serves eth_maxPriorityFeePerGas.`)
  const detail = `${label} does not serve eth_maxPriorityFeePerGas (${fault})`
  if (await faultIn('eth_gasPrice')) return fail('tip', `${detail} or eth_gasPrice.`, 'Use another provider.')
  return warn('tip', `${detail}.`, 'Belay takes the tip from eth_gasPrice, less the base fee.')
}

/** What Belay asks of a provider beyond the calls that every node serves. */
export const needs: Need[] = [
  logsOfTokens,
  logsOfAnyone,
  traces,
  stateOverrides,
  creationCalls,
  finalityTag,
  suggestedTip,
]
