import { type Address, encodeDeployData, encodeFunctionData, getCreateAddress } from 'viem'
import { lower } from '../../domain/address.ts'
import type { Artifact } from '../../protocol/artifacts.ts'
import type { Mine } from '../mining.ts'
import { ampleGas, type DevTransaction, faucet, type NodeClient, sendFromFaucet } from '../node.ts'

/** Collects the faucet's transactions, to be mined in one block. Addresses are known before anything is sent. */
export class Batch {
  private readonly transactions: DevTransaction[] = []

  private constructor(
    readonly node: NodeClient,
    private readonly firstNonce: number,
  ) {}

  static async open(node: NodeClient): Promise<Batch> {
    return new Batch(node, await node.getTransactionCount({ address: faucet, blockTag: 'pending' }))
  }

  add(...transactions: DevTransaction[]): void {
    this.transactions.push(...transactions)
  }

  deploy(artifact: Artifact, ...args: unknown[]): Address {
    const nonce = BigInt(this.firstNonce + this.transactions.length)
    this.add({ data: encodeDeployData({ ...artifact, args }) })
    return lower(getCreateAddress({ from: faucet, nonce }))
  }

  call(to: Address, { abi }: Pick<Artifact, 'abi'>, functionName: string, ...args: unknown[]): void {
    this.add({ to, data: encodeFunctionData({ abi, functionName, args }) })
  }

  /** Puts a contract's code at an address of our choosing. Its constructor does not run. */
  async install(address: Address, { deployedBytecode }: Pick<Artifact, 'deployedBytecode'>): Promise<void> {
    if (!deployedBytecode) throw new Error(`There is no runtime code to install at ${address}`)
    await this.node.setCode({ address, bytecode: deployedBytecode })
  }

  async send(mine: Mine): Promise<void> {
    const sends = this.transactions.map((transaction, index) =>
      sendFromFaucet(this.node, transaction, { gas: ampleGas, nonce: this.firstNonce + index }),
    )
    await mine(await Promise.all(sends))
  }
}
