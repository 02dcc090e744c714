// A checkout. The customer has only USDC on Base, with no ETH and no approval, and the merchant gets exactly 25 USDC on
// Arbitrum. The customer signs a permit and an order, and sends no transaction.
import { createBelayClient } from 'belay-orchestrator/client'
import { formatUnits, getAddress, parseUnits } from 'viem'
import { apiKey, required, url, usdcOnBase, wallet } from './setup.ts'

const usdcOnArbitrum = '0xaf88d065e77c8cC2239327C5EDb3A432268e5831'
const merchant = getAddress(required('MERCHANT'))
const price = parseUnits('25', 6)
const mostFees = parseUnits('1', 6)

const { intentId, route } = await createBelayClient({ url, apiKey }).send({
  payer: wallet.account.address,
  walletFor: () => wallet,
  recipient: merchant,
  destinationChainId: 42161,
  outputs: [{ token: usdcOnArbitrum, amount: price }],
  maxSpend: [{ chainId: 8453, token: usdcOnBase, amount: price + mostFees }],
  onStatus: ({ status }) => console.log(status),
})

// A shop's server reads this intent itself, or waits for its webhook, before it ships.
const paid = BigInt(route.cost.input[0]?.amount ?? 0)
console.log(`Intent ${intentId}: paid ${formatUnits(paid, 6)} USDC, of which ${merchant} got ${formatUnits(price, 6)}`)
