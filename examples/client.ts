// USDC on Base becomes 0.01 ETH on Arbitrum, with the typed client, which checks the quote before it signs.
import { createBelayClient } from 'belay-orchestrator/client'
import { parseEther, parseUnits, zeroAddress } from 'viem'
import { apiKey, url, usdcOnBase, wallet } from './setup.ts'

const { route } = await createBelayClient({ url, apiKey }).send({
  payer: wallet.account.address,
  walletFor: () => wallet,
  destinationChainId: 42161,
  outputs: [{ token: zeroAddress, amount: parseEther('0.01') }],
  maxSpend: [{ chainId: 8453, token: usdcOnBase, amount: parseUnits('40', 6) }],
  onStatus: ({ status }) => console.log(status),
})
console.log(`Quoted ${route.cost.input[0]?.amount} base units of USDC`)
