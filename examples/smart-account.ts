// A new smart account of Rhinestone's SDK, which has only USDC on Base, pays a friend 10 USDC on Arbitrum by a call of
// its own. On `belay dev` the account's code, its validator and Rhinestone's executor are stand-ins.
import { RhinestoneSDK } from '@rhinestone/sdk'
import { encodeFunctionData, erc20Abi, getAddress, parseUnits } from 'viem'
import { generatePrivateKey, privateKeyToAccount } from 'viem/accounts'
import { arbitrum, base } from 'viem/chains'
import { apiKey, required, url, usdcOnBase, wallet } from './setup.ts'

const usdcOnArbitrum = '0xaf88d065e77c8cC2239327C5EDb3A432268e5831'
const friend = getAddress(required('FRIEND'))
const amount = parseUnits('10', 6)

const urls = { [base.id]: required('BASE_RPC_URL'), [arbitrum.id]: required('ARBITRUM_RPC_URL') }
const sdk = new RhinestoneSDK({ apiKey, endpointUrl: url, provider: { type: 'custom', urls } })
// The owner is thrown away, and with it what is left in the account, so run this only on a devnet.
const owner = privateKeyToAccount(generatePrivateKey())
const account = await sdk.createAccount({ owners: { type: 'ecdsa', accounts: [owner] } })

const hash = await wallet.writeContract({
  address: usdcOnBase,
  abi: erc20Abi,
  functionName: 'transfer',
  args: [account.getAddress(), parseUnits('20', 6)],
})
await wallet.waitForTransactionReceipt({ hash })
console.log(`Account ${account.getAddress()} has 20 USDC on Base, no ETH and no code`)

const data = encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args: [friend, amount] })
const prepared = await account.prepareTransaction({
  sourceChains: [base],
  targetChain: arbitrum,
  tokenRequests: [{ address: usdcOnArbitrum, amount }],
  calls: [{ to: usdcOnArbitrum, data }],
})
const sent = await account.submitTransaction(await account.signTransaction(prepared))
await account.waitForExecution(sent, false)
console.log(`It is deployed on both chains, and has paid ${friend} 10 USDC on Arbitrum`)
