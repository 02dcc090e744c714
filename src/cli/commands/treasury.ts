import { Command } from 'commander'
import { type Address, formatEther, formatUnits } from 'viem'
import { type Chain, requireChain, requireToken } from '../../chain/evm/chain.ts'
import { readFunds } from '../../chain/evm/funds.ts'
import type { Config } from '../../config/schema.ts'
import { type AccountId, lower } from '../../domain/address.ts'
import { describeFailure } from '../../domain/failure.ts'
import type { Balance } from '../../domain/reservation.ts'
import { currentOwner } from '../../protocol/deploy/owner.ts'
import { hasCode } from '../../protocol/deploy/step.ts'
import type { Database } from '../../store/database.ts'
import { unreserved } from '../../store/reservations.ts'
import { liveTransactions } from '../../store/transactions.ts'
import { addressArgument, chooseChain } from '../arguments.ts'
import { jsonOption, printResult, table } from '../output.ts'
import { checkOwner, loadOwner } from '../owner/key.ts'
import { removeOperator } from '../owner/remove-key.ts'
import { withdraw } from '../owner/withdraw.ts'
import { loadAccounts } from '../secrets/accounts.ts'
import { configOption, withChains, withDatabase } from '../session.ts'
import { loadConfig } from '../settings.ts'

type Options = { config: string; json?: boolean; force?: boolean }
type Row = { chainId: number; holder: string; address: AccountId; token: string; balance: string; reserved?: string }

function senderAddresses(): Address[] {
  return loadAccounts('BELAY_SENDER_KEYS').map(({ address }) => lower(address))
}

async function rowsOf(db: Database, config: Config, chain: Chain, senders: Address[]): Promise<Row[]> {
  const { inventory, gas } = await readFunds(chain, [await currentOwner(chain, config.treasuryOwner), ...senders])
  const stock = inventory.map(async ({ token, balance }) => ({
    chainId: chain.id,
    holder: 'treasury',
    address: balance.holder,
    token: token.symbol,
    balance: formatUnits(balance.amount, token.decimals),
    reserved: formatUnits(balance.amount - (await unreserved(db, balance)), token.decimals),
  }))
  const keys = gas.map(({ holder, token, amount }, index) => ({
    chainId: chain.id,
    holder: index === 0 ? 'owner' : 'sender',
    address: holder,
    token: requireToken(chain, token).symbol,
    balance: formatEther(amount),
  }))
  return [...(await Promise.all(stock)), ...keys]
}

async function show(options: Options): Promise<void> {
  const [config, senders] = [loadConfig(options.config), senderAddresses()]
  const rows = await withDatabase((db) =>
    withChains(config, (chains) =>
      Promise.all([...chains.values()].map((chain) => rowsOf(db, config, chain, senders))),
    ),
  )
  printResult(options, rows.flat(), table(rows.flat()))
}

async function withdrawFunds(
  amount: string,
  symbol: string,
  options: Options & { chain: string; to: Address },
): Promise<void> {
  const [config, owner] = [loadConfig(options.config), loadOwner()]
  const chosen = chooseChain(config.chains, options.chain)
  const freeOf = async (balance: Balance): Promise<bigint> =>
    options.force ? balance.amount : withDatabase((db) => unreserved(db, balance))
  await withChains({ ...config, chains: [chosen] }, async (chains) => {
    const chain = requireChain(chains, chosen.id)
    const token = requireToken(chain, symbol.trim())
    if (!(await hasCode(chain.client, chain.contracts.treasury)))
      throw new Error(`The treasury is not deployed on chain ${chain.id}. Run \`belay deploy\` first.`)
    await checkOwner(config, chain, owner)
    const { to } = options
    const sent = await withdraw(chain, owner, { token, amount, to, freeOf })
    const text = `Sent ${formatUnits(sent.amount, token.decimals)} ${token.symbol} to ${to} in ${sent.txHash}.`
    printResult(options, { chainId: chain.id, token: token.address, to, ...sent }, text)
  })
}

async function refuseIfInUse(config: Config, key: Address): Promise<void> {
  const orForce = 'For a leaked key, pass --force.'
  if (senderAddresses().includes(key))
    throw new Error(`${key} is still in BELAY_SENDER_KEYS. Take it out and restart the server first. ${orForce}`)
  await withDatabase(async (db) => {
    for (const { id } of config.chains)
      if ((await liveTransactions(db, id)).some(({ sender, inclusion }) => sender === key && !inclusion))
        throw new Error(`${key} has a transaction on its way on chain ${id}. Wait for it. ${orForce}`)
  })
}

async function removeKey(key: Address, options: Options): Promise<void> {
  const [config, owner] = [loadConfig(options.config), loadOwner()]
  if (!options.force) await refuseIfInUse(config, key)
  // A chain that is down must not keep a leaked key alive on the others.
  const removeOn = async (chain: Chain): Promise<{ chainId: number; result: string; txHash?: string }> => {
    try {
      await checkOwner(config, chain, owner)
      const txHash = await removeOperator(chain, owner, key)
      return { chainId: chain.id, result: txHash ? 'removed' : 'not an operator', txHash }
    } catch (error) {
      process.exitCode = 1
      return { chainId: chain.id, result: `failed: ${describeFailure(error)}`, txHash: undefined }
    }
  }
  const rows = await withChains(config, (chains) => Promise.all([...chains.values()].map(removeOn)))
  printResult(options, rows, table(rows))
}

export const treasuryCommand = new Command('treasury').description('Look after the treasury, which holds the inventory')

function subcommand(name: string, description: string): Command {
  return treasuryCommand.command(name).description(description).addOption(configOption()).addOption(jsonOption())
}

subcommand('show', 'Show the addresses and balances of the treasury, its owner and the senders').action(show)

subcommand('withdraw', "Send funds out of the treasury, with the owner's key")
  .argument('<amount>', 'whole tokens, or "all"')
  .argument('<token>', 'a symbol or an address')
  .requiredOption('--chain <chain>', 'an id or a name')
  .requiredOption('--to <address>', 'the recipient', addressArgument)
  .option('--force', 'also take what is reserved for open intents, which may then fail')
  .action(withdrawFunds)

subcommand('remove-key', "Bar a sender key from the treasury on every chain, with the owner's key")
  .argument('<address>', "the key's address", addressArgument)
  .option('--force', 'even if the key is in use')
  .action(removeKey)
