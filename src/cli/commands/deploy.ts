import { Command } from 'commander'
import { lower } from '../../domain/address.ts'
import { describeFailure } from '../../domain/failure.ts'
import { chooseChain } from '../arguments.ts'
import { jsonOption, printResult } from '../output.ts'
import { deployChain } from '../owner/deploy-chain.ts'
import { loadOwner } from '../owner/key.ts'
import { refuseWellKnownKeys, trustedAddresses } from '../secrets/well-known.ts'
import { configOption, withChains } from '../session.ts'
import { loadConfig, loadKeys } from '../settings.ts'

type Options = { config: string; chain?: string; dryRun?: boolean; json?: boolean }

async function deploy(options: Options): Promise<void> {
  const [config, keys] = [loadConfig(options.config), loadKeys()]
  refuseWellKnownKeys(config.chains, trustedAddresses(config, keys))
  if (keys.senders.length === 0)
    throw new Error('Set BELAY_SENDER_KEYS: deploying makes them operators of the treasury.')
  const senders = keys.senders.map(({ address }) => lower(address))
  const signer = options.dryRun ? undefined : loadOwner()
  const chosen = options.chain ? [chooseChain(config.chains, options.chain)] : config.chains

  const results = await withChains({ ...config, chains: chosen }, (chains) =>
    Promise.all(
      [...chains.values()].map(async (chain) => {
        const say = (line: string): void =>
          (options.json ? console.error : console.log)(`${chain.config.name}: ${line}`)
        try {
          return { chainId: chain.id, ...(await deployChain(chain, { config, senders, signer, say })) }
        } catch (error) {
          return { chainId: chain.id, error: `${chain.config.name}: ${describeFailure(error)}` }
        }
      }),
    ),
  )
  const errors = results.flatMap((result) => ('error' in result ? result.error : []))
  if (options.json || options.dryRun) printResult(options, { dryRun: !signer, chains: results }, 'Nothing was sent.')
  if (errors.length > 0)
    throw new Error([...errors, 'It is safe to run this again: finished steps are skipped.'].join('\n'))
}

export const deployCommand = new Command('deploy')
  .description('Deploy the contracts, admit the sender keys and set approvals, skipping what is done already')
  .option('--chain <chain>', 'only this chain, by id or name')
  .option('--dry-run', 'list the steps and their cost, and send nothing')
  .addOption(configOption())
  .addOption(jsonOption())
  .action(deploy)
