import { Command, InvalidArgumentError } from 'commander'
import { quickProfile, realisticProfile } from './profiles.ts'
import { runChaos } from './run.ts'

function wholeNumber(least: number, most: number) {
  return (text: string) => {
    if (/^\d+$/.test(text.trim()) && Number(text) >= least && Number(text) <= most) return Number(text)
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`)
  }
}

const options = new Command('chaos')
  .description('Run intents through three servers and PostgreSQL under random faults, all on loopback')
  .option('--seed <n>', 'fixes the traffic and the faults', wholeNumber(0, Number.MAX_SAFE_INTEGER), 1)
  .option('--intents <n>', 'how many to submit', wholeNumber(1, 10_000), 1000)
  .option('--realistic', "use the presets' block times, depths and tiers, and slow, rate-limited providers")
  .parse()
  .opts<{ seed: number; intents: number; realistic?: boolean }>()

console.error(`Running ${options.intents} intents with seed ${options.seed}`)
const report = await runChaos({
  ...options,
  profile: options.realistic ? realisticProfile : quickProfile,
  onProgress: console.error,
})
console.log(JSON.stringify(report, null, 2))
console.error(report.problems.length === 0 ? 'Passed' : 'Failed')
process.exitCode = report.problems.length === 0 ? 0 : 1
