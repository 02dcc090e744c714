import { type Address, formatEther, formatUnits, parseEther, parseUnits, toFunctionSelector } from 'viem'
import { toAmount } from '../../chain/evm/balances.ts'
import type { Chain } from '../../chain/evm/chain.ts'
import { readFunds } from '../../chain/evm/funds.ts'
import { readMerged } from '../../chain/evm/merged-reads.ts'
import { readMany } from '../../chain/evm/multicall.ts'
import { priceOf, priceReads, sequencerOutage } from '../../chain/evm/prices.ts'
import type { Config } from '../../config/schema.ts'
import { nativeToken } from '../../domain/address.ts'
import { describeFailure } from '../../domain/failure.ts'
import { usdToNumber } from '../../domain/money.ts'
import { deploymentPlan } from '../../protocol/deploy/plan.ts'
import { hasCode } from '../../protocol/deploy/step.ts'
import { servedOn } from '../../protocol/deployments.ts'
import { missingPrerequisites } from '../prerequisites.ts'
import { attempt, type Check, fail, ok, okUnless, warn } from './check.ts'
import { checkUrls } from './rpc.ts'

type Subject = { config: Config; chain: Chain; senders: Address[] }

async function checkHead({ chain }: Subject): Promise<Check[]> {
  const head = await chain.heads.refresh()
  const age = Math.round(Date.now() / 1000 - head.timestamp)
  const detail = `Block ${head.number} is ${Math.abs(age)} s ${age < 0 ? 'in the future' : 'old'}.`
  const isOff = Math.abs(age) > 60 + (5 * chain.config.blockTimeMs) / 1000
  return [
    isOff ? warn('head', detail, "Check that the node is in sync, and this machine's clock.") : ok('head', detail),
  ]
}

async function checkContracts({ config, chain }: Subject): Promise<Check[]> {
  const problems = (await missingPrerequisites(config, chain)).map((name) =>
    fail('contracts', `There is no code for ${name}.`, 'Correct the address, or have that contract deployed here.'),
  )
  return okUnless(problems, 'contracts', 'The third-party contracts are there.')
}

async function checkDeployment({ config, chain, senders }: Subject): Promise<Check[]> {
  const plan = deploymentPlan({ config, chain: chain.config, senders })
  const done = await Promise.all(plan.map((step) => step.isDone(chain.client)))
  return ['deployment', 'operators', 'approvals'].flatMap((name) => {
    const steps = plan.filter(({ check = 'deployment' }) => check === name)
    const missing = steps.filter((step) => !done[plan.indexOf(step)]).map((step) => step.description)
    if (missing.length > 0) return fail(name, `Not done: ${missing.join('; ')}.`, 'Run `belay deploy`.')
    return steps.length > 0 ? ok(name, `All ${steps.length} steps are done.`) : []
  })
}

async function checkFloors({ config, chain }: Subject): Promise<Check[]> {
  const problems = servedOn(chain).map(async ({ version, deposits }) => {
    const open = (await hasCode(chain.client, deposits.addresses.policy))
      ? await deposits.openFloors(config.chains)
      : []
    return open.map((target) =>
      fail(
        'floors',
        `Across is listed for version ${version} deposit accounts toward chain ${target}, so an operator key can take nearly all of a deposit as Across's solverFee, despite its floor.`,
        'Run `belay deploy`, which unlists Across for those accounts. Set "contracts.version" to 2 for new accounts that may use it.',
      ),
    )
  })
  const found = (await Promise.all(problems)).flat()
  const hasFloors = config.deposits.floors.some(({ chainId }) => chainId === chain.id)
  // The policy answers only about a SpokePool that it is asked about.
  const detail = chain.config.bridges.across
    ? "Across's solverFee cannot get around the floors."
    : 'This chain names no SpokePool, so none was checked. If it once did, name it again and run `belay deploy`.'
  return hasFloors ? okUnless(found, 'floors', detail) : found
}

async function checkDecimals({ chain }: Subject): Promise<Check[]> {
  const { tokens } = chain.config
  const data = toFunctionSelector('decimals()')
  const { results } = await readMany(
    chain,
    tokens.map(({ address }) => ({ to: address, data })),
  )
  const problems = tokens.flatMap(({ symbol, address, decimals }, index) => {
    const actual = address === nativeToken ? 18 : results[index] && Number(toAmount(results[index]))
    if (actual === undefined) return fail('decimals', `${symbol} does not tell its decimals.`, 'Correct its address.')
    if (actual === decimals) return []
    return fail('decimals', `${symbol} has ${actual} decimals, not ${decimals}.`, `Set its "decimals" to ${actual}.`)
  })
  return okUnless(problems, 'decimals', 'Every token has the decimals that the config gives it.')
}

async function checkFeeds({ chain }: Subject): Promise<Check[]> {
  const { tokens, sequencerFeed } = chain.config
  const answers = await readMerged(chain, priceReads(chain.config, tokens))
  const feeds = tokens.map((token) => {
    try {
      const usd = usdToNumber(priceOf({ ...chain.config, sequencerFeed: undefined }, token, answers, Date.now()).usd)
      const detail = `${token.symbol} is at $${usd}.`
      const isOffPeg = token.stable && Math.abs(usd - 1) > 0.05
      return isOffPeg ? fail('feeds', detail, "Check that this is the stablecoin's own feed.") : ok('feeds', detail)
    } catch (error) {
      return fail(
        'feeds',
        describeFailure(error),
        'Check the feed\'s address, and "maxAgeSeconds" against its heartbeat.',
      )
    }
  })
  if (!sequencerFeed) return feeds
  const round = answers.of({ to: sequencerFeed, data: toFunctionSelector('latestRoundData()') })
  if (!round) return [...feeds, fail('sequencer', 'The uptime feed does not answer.', 'Correct "sequencerFeed".')]
  const outage = sequencerOutage(chain.config, answers, Date.now())
  if (!outage) return [...feeds, ok('sequencer', 'The sequencer is up.')]
  const remedy = 'Wait: quotes resume by themselves.'
  if (outage.graceLeftSeconds === undefined)
    return [...feeds, fail('sequencer', 'The uptime feed reports an outage.', remedy)]
  return [...feeds, warn('sequencer', `There are no prices: ${outage.reason}.`, remedy)]
}

async function checkFunds({ config, chain, senders }: Subject): Promise<Check[]> {
  const { inventory, gas } = await readFunds(chain, senders)
  const least = chain.config.minGasBalance
  const gasChecks = gas.map(({ holder, amount }) => {
    const detail = `Sender ${holder} has ${formatEther(amount)}.`
    return amount < parseEther(least)
      ? fail('gas', detail, `Send it gas: it is paused below ${least}.`)
      : ok('gas', detail)
  })
  const stocked = inventory.filter(({ token }) => token.stocked)
  const isBare = stocked.every(({ balance }) => balance.amount === 0n)
  const stockChecks = stocked.map(({ token: { symbol, decimals }, balance }) => {
    const target = config.rebalancing?.targets.find(
      ({ chainId, token }) => chainId === chain.id && token === symbol.toUpperCase(),
    )
    const held = `The treasury has ${formatUnits(balance.amount, decimals)} ${symbol}`
    const remedy = `Send ${symbol} to ${balance.holder}.`
    if (target && balance.amount < parseUnits(target.min, decimals))
      return fail('inventory', `${held}, below its minimum of ${target.min}.`, remedy)
    return balance.amount > 0n ? ok('inventory', `${held}.`) : (isBare ? fail : warn)('inventory', `${held}.`, remedy)
  })
  return [...gasChecks, ...stockChecks]
}

const checks = {
  head: checkHead,
  contracts: checkContracts,
  deployment: checkDeployment,
  floors: checkFloors,
  decimals: checkDecimals,
  feeds: checkFeeds,
  inventory: checkFunds,
}

export async function checkChain(subject: Subject): Promise<Check[]> {
  const found = await checkUrls(subject.chain.config)
  if (found.some(({ name, status }) => name === 'rpc' && status === 'ok'))
    for (const [name, check] of Object.entries(checks))
      found.push(...(await attempt(name, 'Fix the other failures, and try again.', () => check(subject))))
  return found.map((check) => ({ ...check, chainId: subject.chain.id }))
}
