import { type Address, type Hex, numberToHex, slice, toEventSelector } from 'viem'
import type { Chain } from '../../chain/chain.ts'
import { bridgeAddresses } from '../../chain/deployment/bridges.ts'
import type { ChainLog } from '../../chain/logs.ts'
import { minedReceipt } from '../../chain/receipts.ts'
import { chainUnavailable } from '../../chain/rpc/errors.ts'
import { lower, nativeToken } from '../../domain/address.ts'
import type { Arrival, Departure } from '../../domain/deposit.ts'
import { knownAddresses } from '../../store/deposits/accounts.ts'
import type { DepositDeps } from '../deps.ts'
import { CoinReader } from './coin-reader.ts'

export type Found = { arrivals: Arrival[]; departures: Departure[] }

type Transfer = Omit<Arrival, 'transferKey'> & { needsReceipt?: boolean }

export const transferTopic = toEventSelector('Transfer(address,address,uint256)')
const refundTopic = toEventSelector('DepositRefunded(uint256,address,address,uint256)')
const blocksAtOnce = 10
/** From this many in one block, their receipts are read in one call. */
const manyReceipts = 4

function inWord(word: Hex): Address {
  return lower(`0x${word.slice(26)}`)
}

/** An NFT's event has the same name and a fourth topic. Transfers of nothing are a way to plant look-alike addresses. */
export function tokenTransfer({ address, topics, data, txHash, blockNumber, blockHash }: ChainLog): Transfer[] {
  const [topic, from, to, fourth] = topics
  if (topic !== transferTopic || !from || !to || fourth || !/^0x[0-9a-f]{64}$/i.test(data) || BigInt(data) === 0n)
    return []
  const parties = { sender: inWord(from), account: inWord(to) }
  return [{ ...parties, token: address, amount: BigInt(data), txHash, blockNumber, blockHash }]
}

/** A refund of native coin shows in no other log. Anyone can log one, so it counts only from a deposit address. */
function coinRefund({ address, topics, data, txHash, blockNumber }: ChainLog): Departure[] {
  if (topics[0] !== refundTopic || !/^0x0{64}[0-9a-f]{128}$/i.test(data)) return []
  return [{ account: address, token: nativeToken, amount: BigInt(slice(data, 64)), txHash, blockNumber }]
}

/** Finds what reached deposit addresses, and what left them. No request names an address, so the cost is the same for any number of them. */
export class ArrivalReader {
  private readonly deps: DepositDeps
  private readonly chain: Chain
  private readonly coins: CoinReader
  private returners: Address[] | undefined

  constructor(deps: DepositDeps, chain: Chain) {
    this.deps = deps
    this.chain = chain
    this.coins = new CoinReader(chain)
  }

  /** `tokens` are those that are listed, or once were. */
  async between(from: number, to: number, tokens: Address[]): Promise<Found> {
    const { db, config } = this.deps
    const address = config.deposits.recordUnlistedTokens ? undefined : tokens.filter((token) => token !== nativeToken)
    const [logs, coins] = await Promise.all([
      this.chain.logs.between({ address, topics: [[transferTopic, refundTopic]] }, from, to),
      this.coinTransfers(from, to),
    ])
    const transfers = [...logs.flatMap(tokenTransfer), ...coins].sort((a, b) => a.blockNumber - b.blockNumber)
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
      db,
      [...transfers, ...outgoing].map(({ account }) => account),
    )
    return {
      arrivals: await this.arrivalsAmong(transfers.filter(({ account }) => known.has(account))),
      departures: outgoing.filter(({ account }) => known.has(account)),
    }
  }

  private async arrivalsAmong(transfers: Transfer[]): Promise<Arrival[]> {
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
    const { config, contracts } = this.chain
    this.returners ??= [contracts.escrow, ...Object.values(bridgeAddresses())]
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
