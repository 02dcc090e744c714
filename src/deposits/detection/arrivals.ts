import { type Address, type Hex, toEventSelector } from 'viem'
import type { Chain } from '../../chain/chain.ts'
import { bridgeAddresses } from '../../chain/deployment/bridges.ts'
import type { ChainLog } from '../../chain/logs.ts'
import { minedReceipt } from '../../chain/receipts.ts'
import { chainUnavailable } from '../../chain/rpc/errors.ts'
import { lower, nativeToken } from '../../domain/address.ts'
import type { DepositAccount } from '../../domain/deposit.ts'
import { findDepositAccounts } from '../../store/deposits/accounts.ts'
import { eachDeposit } from '../../store/deposits/search.ts'
import type { DepositDeps } from '../deps.ts'
import type { Arrival } from '../new-deposit.ts'
import { CoinReader } from './coin-reader.ts'

export type Found = { account: DepositAccount; arrival: Arrival }

type Transfer = Omit<Arrival, 'transferKey'> & { needsReceipt?: boolean }

export const transferTopic = toEventSelector('Transfer(address,address,uint256)')
const blocksAtOnce = 10

/** An NFT's event has the same name and a fourth topic. Transfers of nothing are a way to plant look-alike addresses. */
export function tokenTransfer({ address, topics, data, txHash, blockNumber, blockHash }: ChainLog): Transfer[] {
  const [topic, from, to, fourth] = topics
  if (topic !== transferTopic || !from || !to || fourth || data.length !== 66 || BigInt(data) === 0n) return []
  const inWord = (word: Hex): Address => lower(`0x${word.slice(26)}`)
  const parties = { sender: inWord(from), account: inWord(to) }
  return [{ ...parties, token: address, amount: BigInt(data), txHash, blockNumber, blockHash }]
}

/** Finds what reached deposit addresses. No request names an address, so the cost is the same for any number of them. */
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

  async between(from: number, to: number): Promise<Found[]> {
    const [tokens, coins] = await Promise.all([this.tokenTransfers(from, to), this.coinTransfers(from, to)])
    const transfers = [...tokens, ...coins].sort((a, b) => a.blockNumber - b.blockNumber)
    // Read after the blocks, so an account that was registered before they were mined is always known.
    const accounts = await findDepositAccounts(
      this.deps.db,
      transfers.map((transfer) => transfer.account),
    )
    const found: Found[] = []
    const counts = new Map<string, number>()
    for (const { needsReceipt, ...transfer } of transfers) {
      const account = accounts.get(transfer.account)
      if (!account || (await this.isReturn(transfer))) continue
      if (needsReceipt && !(await this.succeeded(transfer.txHash))) continue
      const name = `${transfer.txHash}:${transfer.account}:${transfer.token}`
      const ordinal = (counts.get(name) ?? 0) + 1
      counts.set(name, ordinal)
      const blockHash = transfer.blockHash ?? (await this.hashAt(transfer.blockNumber))
      found.push({ account, arrival: { ...transfer, blockHash, transferKey: `${name}:${ordinal}` } })
    }
    return found
  }

  private async tokenTransfers(from: number, to: number): Promise<Transfer[]> {
    const listed = this.chain.config.tokens.map((token) => token.address).filter((token) => token !== nativeToken)
    const address = this.deps.config.deposits.recordUnlistedTokens ? undefined : listed
    return (await this.chain.logs.between({ address, topics: [transferTopic] }, from, to)).flatMap(tokenTransfer)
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
  private async isReturn({ account, sender, token }: Transfer): Promise<boolean> {
    const { id: chainId, config, contracts } = this.chain
    this.returners ??= [contracts.escrow, ...Object.values(bridgeAddresses())]
    if (sender === account || this.returners.includes(sender)) return true
    if (token === nativeToken) return sender === config.wrappedNative
    if (token === config.wrappedNative && sender === nativeToken) return true
    if (sender !== config.bridges.across?.spokePool) return false
    // The pool also pays out other people's transfers, and those are deposits.
    for await (const { detail } of eachDeposit(this.deps.db, { account, chainId }))
      if (detail.quotes.some(({ layer, outcome }) => layer === 'ACROSS' && ['attempted', 'failed'].includes(outcome)))
        return true
    return false
  }

  private async succeeded(txHash: Hex): Promise<boolean> {
    const receipt = await minedReceipt(this.chain, txHash)
    if (!receipt) throw chainUnavailable(this.chain.id)
    return receipt.status === '0x1'
  }

  private async hashAt(blockNumber: number): Promise<Hex> {
    const block = await this.chain.heads.blockAt(blockNumber)
    if (!block) throw chainUnavailable(this.chain.id)
    return block.hash
  }
}
