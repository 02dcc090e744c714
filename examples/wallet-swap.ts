// Buys 25 USDC with ETH on Base and puts it in an ERC-4626 vault, in one sponsored operation.
// It needs BELAY_URL, BELAY_API_KEY, BELAY_POLICY_ID, PRIVATE_KEY and VAULT. `belay dev --json` prints them all.
import { alchemyWalletTransport, createSmartWalletClient } from '@alchemy/wallet-apis'
import { swapActions } from '@alchemy/wallet-apis/experimental'
import { type Address, encodeFunctionData, erc20Abi, erc4626Abi, formatEther, type Hex, parseUnits } from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { base } from 'viem/chains'

function setting(name: string): string {
  const value = process.env[name]
  if (!value) throw new Error(`Set ${name}.`)
  return value
}

const usdc = '0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913'
const ether = '0xEeeeeEeeeEeEeeEeEeEeeEEEeeeeEeeeeeeeEEeE'
const vault = setting('VAULT') as Address
const signer = privateKeyToAccount(setting('PRIVATE_KEY') as Hex)
const amount = parseUnits('25', 6)

const client = createSmartWalletClient({
  signer,
  chain: base,
  transport: alchemyWalletTransport({ url: `${setting('BELAY_URL')}/v2`, apiKey: setting('BELAY_API_KEY') }),
  paymaster: { policyId: setting('BELAY_POLICY_ID') },
}).extend(swapActions)

const { quote, ...prepared } = await client.requestQuoteV0({
  fromToken: ether,
  toToken: usdc,
  minimumToAmount: amount,
  postCalls: [
    { to: usdc, data: encodeFunctionData({ abi: erc20Abi, functionName: 'approve', args: [vault, amount] }) },
    {
      to: vault,
      data: encodeFunctionData({ abi: erc4626Abi, functionName: 'deposit', args: [amount, signer.address] }),
    },
  ],
})
if (prepared.rawCalls) throw new Error('Expected an operation to sign.')
console.log(`Paying ${formatEther(quote.fromAmount)} ETH for at least 25 USDC`)

const { id } = await client.sendPreparedCalls(await client.signPreparedCalls(prepared))
const { statusCode, receipts } = await client.waitForCallsStatus({ id, pollingInterval: 250 })
console.log(`Status ${statusCode} in transaction ${receipts?.[0]?.transactionHash}`)
process.exitCode = statusCode === 200 ? 0 : 1
