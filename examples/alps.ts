// USDC on Base becomes 0.01 ETH on Arbitrum, in the older API version. The wallet builds the typed data itself.
import { type Hex, keccak256, numberToHex, parseEther, zeroAddress } from 'viem'
import { approveAsRequired, call, follow, type Requirements, usdcOnBase, wallet } from './setup.ts'

type Pair = [id: string, amount: string]
type Op = { vt: Hex; ops: unknown[] }
type Element = {
  arbiter: Hex
  chainId: string
  idsAndAmounts: Pair[]
  mandate: {
    recipient: Hex
    tokenOut: Pair[]
    destinationChainId: string
    fillDeadline: string
    minGas: string
    preClaimOps: Op
    destinationOps: Op
    qualifier: { encodedVal: Hex }
  }
}
type IntentOp = { nonce: string; expires: string; elements: Element[] }

const version = '2026-01.alps'

/** Turns `'address token, uint256 amount'` into EIP-712 fields. */
function fields(declaration: string): { type: string; name: string }[] {
  return declaration.split(', ').map((field) => {
    const [type = '', name = ''] = field.split(' ')
    return { type, name }
  })
}

const types = {
  PermitBatchWitnessTransferFrom: fields(
    'TokenPermissions[] permitted, address spender, uint256 nonce, uint256 deadline, Mandate mandate',
  ),
  TokenPermissions: fields('address token, uint256 amount'),
  Mandate: fields('Target target, uint128 minGas, Op originOps, Op destOps, bytes32 q'),
  Target: fields('address recipient, Token[] tokenOut, uint256 targetChain, uint256 fillExpiry'),
  Token: fields('address token, uint256 amount'),
  Op: fields('bytes32 vt, Ops[] ops'),
  Ops: fields('address to, uint256 value, bytes data'),
}

/** An id holds the token's address in its low 160 bits. */
function toTokens(pairs: Pair[]): { token: Hex; amount: string }[] {
  return pairs.map(([id, amount]) => ({ token: numberToHex(BigInt.asUintN(160, BigInt(id)), { size: 20 }), amount }))
}

function sign({ nonce, expires }: IntentOp, { arbiter, chainId, idsAndAmounts, mandate }: Element): Promise<Hex> {
  return wallet.account.signTypedData({
    domain: {
      name: 'Permit2',
      chainId: Number(chainId),
      verifyingContract: '0x000000000022D473030F116dDEE9F6B43aC78BA3',
    },
    types,
    primaryType: 'PermitBatchWitnessTransferFrom',
    message: {
      permitted: toTokens(idsAndAmounts),
      spender: arbiter,
      nonce,
      deadline: expires,
      mandate: {
        target: {
          recipient: mandate.recipient,
          tokenOut: toTokens(mandate.tokenOut),
          targetChain: mandate.destinationChainId,
          fillExpiry: mandate.fillDeadline,
        },
        minGas: mandate.minGas,
        originOps: mandate.preClaimOps,
        destOps: mandate.destinationOps,
        q: keccak256(mandate.qualifier.encodedVal),
      },
    },
  })
}

const { intentOp, tokenRequirements } = await call<{
  intentOp: IntentOp
  tokenRequirements?: Record<string, Requirements>
}>(version, '/intents/route', {
  account: { address: wallet.account.address, accountType: 'EOA' },
  destinationChainId: 42161,
  tokenRequests: [{ tokenAddress: zeroAddress, amount: parseEther('0.01').toString() }],
  accountAccessList: [{ chainId: 8453, tokenAddress: usdcOnBase }],
})
console.log(`Quoted ${intentOp.elements[0]?.idsAndAmounts[0]?.[1]} base units of USDC`)

await approveAsRequired(tokenRequirements?.[8453])
const originSignatures = await Promise.all(intentOp.elements.map((element) => sign(intentOp, element)))
await call(version, '/intent-operations', {
  signedIntentOp: { ...intentOp, originSignatures, destinationSignature: originSignatures.at(-1) },
})
await follow(version, `/intent-operation/${intentOp.nonce}`)
