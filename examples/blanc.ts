// USDC on Base becomes 0.01 ETH on Arbitrum, in the current API version. The server supplies the typed data.
import { parseEther, type TypedDataDefinition, zeroAddress } from 'viem'
import { approveAsRequired, call, follow, type Requirements, usdcOnBase, wallet } from './setup.ts'

type Route = {
  intentId: string
  signData: { origin: TypedDataDefinition[] }
  cost: { input: [{ amount: string }] }
  tokenRequirements?: Record<string, Requirements>
}

const version = '2026-04.blanc'

const { routes } = await call<{ routes: [Route] }>(version, '/quotes', {
  account: { address: wallet.account.address, accountType: 'EOA' },
  destinationChainId: 'eip155:42161',
  tokenRequests: [{ tokenAddress: zeroAddress, amount: parseEther('0.01').toString() }],
  accountAccessList: { chainTokens: { 'eip155:8453': [usdcOnBase] } },
})
const [{ intentId, signData, cost, tokenRequirements }] = routes
console.log(`Quoted ${cost.input[0].amount} base units of USDC`)

await approveAsRequired(tokenRequirements?.['eip155:8453'])
const origin = await Promise.all(signData.origin.map((typedData) => wallet.account.signTypedData(typedData)))
await call(version, '/intents', { intentId, signatures: { origin, destination: origin.at(-1) } })
await follow(version, `/intents/${intentId}`)
