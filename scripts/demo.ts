// Starts local chains and a server, turns USDC on Base into ETH on Arbitrum, and shows what the chains say.
import { join } from 'node:path'
import {
  type Address,
  createPublicClient,
  createWalletClient,
  erc20Abi,
  formatUnits,
  http,
  parseEther,
  parseUnits,
  zeroAddress,
} from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { base } from 'viem/chains'
import { createBelayClient } from '../src/client/index.ts'
import { type Dev, withDev } from './dev-process.ts'
import { root } from './files.ts'

type Balance = { label: string; amount: bigint; decimals: number }

async function readBalances({ chains: [origin, destination], accounts: [{ address }] }: Dev): Promise<Balance[]> {
  const usdcOf = (holder: Address): Promise<bigint> =>
    createPublicClient({ transport: http(origin.rpcUrl) }).readContract({
      address: origin.tokens.USDC,
      abi: erc20Abi,
      functionName: 'balanceOf',
      args: [holder],
    })
  const etherOf = (holder: Address): Promise<bigint> =>
    createPublicClient({ transport: http(destination.rpcUrl) }).getBalance({ address: holder })
  const { treasury } = origin.contracts
  return [
    { label: 'Wallet, USDC on Base', amount: await usdcOf(address), decimals: 6 },
    { label: 'Wallet, ETH on Arbitrum', amount: await etherOf(address), decimals: 18 },
    { label: 'Solver, USDC on Base', amount: await usdcOf(treasury), decimals: 6 },
    { label: 'Solver, ETH on Arbitrum', amount: await etherOf(treasury), decimals: 18 },
  ]
}

function printBalances(before: Balance[], after: Balance[]): void {
  const row = (label: string, ...cells: string[]): void =>
    console.log(label.padEnd(26) + cells.map((cell) => cell.padStart(18)).join(''))
  row('', 'before', 'after', 'change')
  before.forEach(({ label, amount, decimals }, index) => {
    const now = after[index]?.amount ?? 0n
    row(label, ...[amount, now, now - amount].map((value) => formatUnits(value, decimals)))
  })
}

async function demonstrate(dev: Dev): Promise<void> {
  const [origin] = dev.chains
  const account = privateKeyToAccount(dev.accounts[0].privateKey)
  const wallet = createWalletClient({ account, chain: base, transport: http(origin.rpcUrl), pollingInterval: 100 })
  const before = await readBalances(dev)
  console.log(
    `\n${account.address} asks for 0.01 ETH on Arbitrum, approves Permit2 for its USDC on Base, and signs once.\n`,
  )

  let submittedAt: number | undefined
  const { route, report } = await createBelayClient(dev).send({
    payer: account.address,
    walletFor: () => wallet,
    destinationChainId: 42161,
    outputs: [{ token: zeroAddress, amount: parseEther('0.01') }],
    maxSpend: [{ chainId: origin.id, token: origin.tokens.USDC, amount: parseUnits('40', 6) }],
    onStatus({ status }) {
      submittedAt ??= performance.now()
      console.log(`${String(Math.round(performance.now() - submittedAt)).padStart(5)} ms  ${status}`)
    },
  })

  console.log(`\nQuoted: ${formatUnits(BigInt(route.cost.input[0]?.amount ?? 0), 6)} USDC`)
  for (const { chain, items } of report.operations)
    for (const { type, txHash } of items)
      console.log(`${type.padEnd(6)} on ${dev.chains.find(({ id }) => id === chain)?.name.padEnd(13)} ${txHash}`)
  console.log()
  printBalances(before, await readBalances(dev))
}

// Timed blocks, so that each status lasts long enough to be seen.
console.log('Starting Base, Arbitrum and Optimism locally, with a block every 0.25 s…')
await withDev(join(root, 'dist/cli/main.js'), ['--block-time', '0.25'], demonstrate)
