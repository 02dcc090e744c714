import { type Address, type Hex, numberToHex } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { minedReceipt } from '../../chain/evm/receipts.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import { nativeToken } from '../../domain/address.ts'
import type { Arrival, Departure } from '../../domain/deposit.ts'
import { knownOn } from '../../protocol/deployments.ts'
import { knownAddresses } from '../../store/deposits/accounts.ts'
import type { DepositDeps } from '../deps.ts'
import { CoinReader } from './coin-reader.ts'
import { MissedBlocks } from './missed-blocks.ts'
import { scanPace } from './pace.ts'
import { coinRefund, type Transfer as Logged, TransferLogs, tokenTransfer } from './transfer-logs.ts'

export type Found = { arrivals: Arrival[]; departures: Departure[] }

type Transfer = Logged & { needsReceipt?: boolean }

const blocksAtOnce = 10
/** From this many in one block, their receipts are read in one call. */
const manyReceipts = 4

/** Finds what reached deposit addresses, and what left them. No request names an address, so the cost is the same for any number of them. */
export class ArrivalReader {
  private readonly deps: DepositDeps
  private readonly chain: Chain
  private readonly coins: CoinReader
  readonly missed = new MissedBlocks((from, to) => this.coinTransfers(from, to))
  private readonly logs: TransferLogs
  /** The first block that was seen to log a payment in the native coin. */
  private logsCoinsFrom = Number.POSITIVE_INFINITY
  private returners: Address[] | undefined

  constructor(deps: DepositDeps, chain: Chain) {
    this.deps = deps
    this.chain = chain
    this.coins = new CoinReader(chain)
    this.logs = new TransferLogs(chain, deps.config.deposits.recordUnlistedTokens)
  }

  logsCoinsAt(block: number): boolean {
    return block >= this.logsCoinsFrom
  }

  /** Whether a scan from this block on costs a call for each block. */
  readsBlocksFrom(block: number): boolean {
    return !this.logsCoinsAt(block) && scanPace(this.chain.config, this.deps.config.deposits).readsEveryBlock
  }

  /** `tokens` are those that are listed, or once were. */
  async between(from: number, to: number, tokens: Address[]): Promise<Found> {
    const [logs, coins] = await Promise.all([
      this.logs.between(from, to, tokens),
      this.readsBlocksFrom(from) ? this.coinTransfers(from, to) : [],
    ])
    const logged = logs.flatMap(tokenTransfer)
    const loggedCoins = logged.filter(({ token }) => token === nativeToken)
    this.logsCoinsFrom = Math.min(this.logsCoinsFrom, loggedCoins[0]?.blockNumber ?? this.logsCoinsFrom)
    const told = new Set(loggedCoins.map(({ txHash }) => txHash))
    const untold = coins.filter(({ txHash }) => !told.has(txHash))
    const transfers = [...logged, ...untold].sort((a, b) => a.blockNumber - b.blockNumber)
    const outgoing = transfers
      .filter(({ token, account: receiver }) => tokens.includes(token) && receiver !== this.chain.config.wrappedNative)
      .map(({ sender, token, amount, txHash, blockNumber }) => ({
        account: sender,
        token,
        amount,
        txHash,
        blockNumber,
      }))
      .concat(logs.flatMap(coinRefund))
    // Read after the blocks, so an account that was registered before they were mined is always known.
    const known = await knownAddresses(
      this.deps.db,
      [...transfers, ...outgoing].map(({ account }) => account),
    )
    return {
      arrivals: await this.arrivalsAmong(transfers.filter(({ account }) => known.has(account))),
      departures: outgoing.filter(({ account }) => known.has(account)),
    }
  }

  async coinsPaidTo(account: Address, block: number): Promise<Arrival[]> {
    return this.arrivalsAmong((await this.coinTransfers(block, block)).filter((it) => it.account === account))
  }

  /** `transfers` must hold all of a transaction's payments of a token to an account, which are told apart by their order. */
  async arrivalsAmong(transfers: Transfer[]): Promise<Arrival[]> {
    const succeeded = await this.succeededAmong(transfers.filter(({ needsReceipt }) => needsReceipt))
    const hashes = new Map<number, Hex>()
    const counts = new Map<string, number>()
    const arrivals: Arrival[] = []
    for (const { needsReceipt, ...transfer } of transfers) {
      if (this.isReturn(transfer) || (needsReceipt && !succeeded.has(transfer.txHash))) continue
      const name = `${transfer.txHash}:${transfer.account}:${transfer.token}`
      const ordinal = (counts.get(name) ?? 0) + 1
      counts.set(name, ordinal)
      const { blockNumber } = transfer
      const blockHash = transfer.blockHash ?? hashes.get(blockNumber) ?? (await this.hashAt(blockNumber))
      hashes.set(blockNumber, blockHash)
      arrivals.push({ ...transfer, blockHash, transferKey: `${name}:${ordinal}` })
    }
    return arrivals
  }

  private async coinTransfers(from: number, to: number): Promise<Transfer[]> {
    const inBlock = async (blockNumber: number): Promise<Transfer[]> => {
      const { transfers, traced } = await this.coins.read(blockNumber)
      const shared = { token: nativeToken, blockNumber, blockHash: null, needsReceipt: !traced }
      return transfers.map(({ from: sender, to: account, ...moved }) => ({ ...shared, ...moved, sender, account }))
    }
    const found: Transfer[][] = []
    for (let start = from; start <= to; start += blocksAtOnce) {
      const length = Math.min(blocksAtOnce, to - start + 1)
      found.push(...(await Promise.all(Array.from({ length }, (_, index) => inBlock(start + index)))))
    }
    return found.flat()
  }

  /** An account's own funds coming back: wrapped, unwrapped, refunded, or left over by a bridge. */
  private isReturn({ account, sender, token }: Transfer): boolean {
    const { config } = this.chain
    this.returners ??= knownOn(this.chain).flatMap(({ addresses, bridges }) => [
      addresses.escrow,
      ...Object.values(bridges.arbiters),
    ])
    if (sender === account || this.returners.includes(sender)) return true
    if (token === nativeToken) return sender === config.wrappedNative
    return token === config.wrappedNative && sender === nativeToken
  }

  private async succeededAmong(transfers: Transfer[]): Promise<Set<Hex>> {
    const succeeded = new Set<Hex>()
    for (const blockNumber of new Set(transfers.map((transfer) => transfer.blockNumber))) {
      const hashes = transfers.filter((it) => it.blockNumber === blockNumber).map(({ txHash }) => txHash)
      const statuses = hashes.length >= manyReceipts ? await this.statusesIn(blockNumber) : undefined
      for (const txHash of hashes) {
        const status = statuses?.get(txHash) ?? (await minedReceipt(this.chain, txHash))?.status
        if (!status) throw chainUnavailable(this.chain.id)
        if (status === '0x1') succeeded.add(txHash)
      }
    }
    return succeeded
  }

  /** Empty where the node lacks the method. */
  private async statusesIn(blockNumber: number): Promise<Map<Hex, Hex>> {
    const reply = await this.chain.rpc.send('eth_getBlockReceipts', [numberToHex(blockNumber)]).catch(() => null)
    const receipts = (reply ?? []) as { transactionHash: Hex; status: Hex }[]
    return new Map(receipts.map(({ transactionHash, status }) => [transactionHash, status]))
  }

  private async hashAt(blockNumber: number): Promise<Hex> {
    const block = await this.chain.heads.blockAt(blockNumber)
    if (!block) throw chainUnavailable(this.chain.id)
    return block.hash
  }
}
