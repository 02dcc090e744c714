import { type Address, encodeFunctionData, type LocalAccount, parseEther } from 'viem'
import { lower, nativeToken } from '../../domain/address.ts'
import { alert, type Logger } from '../../runtime/log.ts'
import { treasuryAbi } from '../abi/protocol.ts'
import { balanceRead, toAmount } from '../balances.ts'
import type { Chain } from '../chain.ts'
import { readMany } from '../multicall.ts'

export type SenderKey = {
  address: Address
  account: LocalAccount
  /** The highest count of mined transactions that the chain has shown. */
  minedCount: number
  paused: 'low-gas' | 'not-operator' | undefined
}

const checkEveryMs = 2000
const trustedForMs = 3 * checkEveryMs

/** What the chain last said of this process's keys. */
export class SenderKeys {
  readonly all: SenderKey[]
  private readonly chain: Chain
  private readonly log: Logger
  private checkedAt = 0
  private checking: Promise<void> | undefined

  constructor(chain: Chain, accounts: readonly LocalAccount[], log: Logger) {
    this.chain = chain
    this.log = log
    this.all = accounts.map((account) => ({
      address: lower(account.address),
      account,
      minedCount: 0,
      paused: undefined,
    }))
  }

  find(address: Address): SenderKey | undefined {
    return this.all.find((key) => key.address === address)
  }

  noteMined(address: Address, count: number): void {
    const key = this.find(address)
    if (key) key.minedCount = Math.max(key.minedCount, count)
  }

  async minedCountOf(address: Address): Promise<number> {
    const count = Number(await this.chain.rpc.request('eth_getTransactionCount', [address, 'latest']))
    this.noteMined(address, count)
    return count
  }

  /** Checks run beside the sending, unless the last is too old to take a nonce from: after an outage, or a freeze. */
  async keepChecked(): Promise<void> {
    if (Date.now() - this.checkedAt < checkEveryMs) return
    this.checking ??= this.check().finally(() => {
      this.checking = undefined
    })
    if (Date.now() - this.checkedAt > trustedForMs) await this.checking
    else this.checking.catch(() => undefined)
  }

  private async check(): Promise<void> {
    const reads = this.all.flatMap(({ address }) => [
      balanceRead({ holder: address, token: nativeToken }),
      {
        to: this.chain.contracts.treasury,
        data: encodeFunctionData({ abi: treasuryAbi, functionName: 'isOperator', args: [address] }),
      },
    ])
    const [{ results }] = await Promise.all([
      readMany(this.chain, reads),
      ...this.all.map((key) => this.minedCountOf(key.address)),
    ])
    this.all.forEach((key, index) => {
      const lowOnGas = toAmount(results[2 * index]) < parseEther(this.chain.config.minGasBalance)
      const isOperator = toAmount(results[2 * index + 1]) === 1n
      this.setPaused(key, isOperator ? (lowOnGas ? 'low-gas' : undefined) : 'not-operator')
    })
    this.checkedAt = Date.now()
  }

  private setPaused(key: SenderKey, paused: SenderKey['paused']): void {
    if (paused === key.paused) return
    key.paused = paused
    const facts = { chainId: this.chain.id, key: key.address }
    if (paused === 'low-gas') alert(this.log, 'key-low-gas', facts, 'A sender key is paused until it has more gas')
    else if (paused) alert(this.log, 'key-not-operator', facts, 'A sender key is paused: the treasury does not know it')
    else this.log.info(facts, 'A sender key is in use again')
  }
}
