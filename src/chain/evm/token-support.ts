import {
  type Address,
  domainSeparator,
  encodeFunctionData,
  getAbiItem,
  type Hex,
  keccak256,
  parseAbi,
  toHex,
  zeroHash,
} from 'viem'
import type { TokenConfig } from '../../config/chain.ts'
import { multicall3Address, permit2Address } from '../../domain/address.ts'
import type { TokenDomain } from '../../domain/token-permit.ts'
import { toAmount } from './balances.ts'
import type { Chain } from './chain.ts'
import { erc3009Abi } from './erc3009.ts'
import { Recent } from './gas/recent.ts'
import { readMerged } from './merged-reads.ts'

const tokenAbi = parseAbi([
  'function name() view returns (string)',
  'function version() view returns (string)',
  'function DOMAIN_SEPARATOR() view returns (bytes32)',
  'function PERMIT_TYPEHASH() view returns (bytes32)',
  'function nonces(address owner) view returns (uint256)',
  'function allowance(address owner, address spender) view returns (uint256)',
  'function balanceOf(address owner) view returns (uint256)',
])
const noncesAbi = [getAbiItem({ abi: tokenAbi, name: 'nonces' })] as const
const permit2Abi = parseAbi(['function nonceBitmap(address owner, uint256 word) view returns (uint256)'])

/** DAI on Ethereum has `nonces` and a `permit` of another form, and shows that by this hash. */
const erc2612TypeHash = keccak256(
  toHex('Permit(address owner,address spender,uint256 value,uint256 nonce,uint256 deadline)'),
)

export type TokenSupport = {
  /** Only if it hashes to the token's own separator, since a signature in any other domain is worthless. */
  domain: TokenDomain | undefined
  /** Undefined if the token has no ERC-3009. */
  isAuthorizationUsed: boolean | undefined
  /** Undefined if the token has no ERC-2612. */
  permitNonce: bigint | undefined
  isPermit2NonceUsed: boolean
  permit2Allowance: bigint
  balance: bigint
  /** An EIP-7702 delegate counts, as tokens and Permit2 then ask it and not the key. */
  ownerHasCode: boolean
}

/** What a token offers one owner. `nonce` is the one to ask about, for the kinds whose nonces are random. */
export async function readTokenSupport(
  chain: Chain,
  address: Address,
  owner: Address,
  nonce: Hex = zeroHash,
): Promise<TokenSupport> {
  const token = { address, abi: tokenAbi }
  const [code, [name, version, separator, typeHash, permitNonce, allowance, balance, used, bitmap]] = await Promise.all(
    [
      chain.rpc.request('eth_getCode', [owner, 'latest']),
      chain.client.multicall({
        multicallAddress: multicall3Address,
        batchSize: 0,
        contracts: [
          { ...token, functionName: 'name' },
          { ...token, functionName: 'version' },
          { ...token, functionName: 'DOMAIN_SEPARATOR' },
          { ...token, functionName: 'PERMIT_TYPEHASH' },
          { ...token, functionName: 'nonces', args: [owner] },
          { ...token, functionName: 'allowance', args: [owner, permit2Address] },
          { ...token, functionName: 'balanceOf', args: [owner] },
          { address, abi: erc3009Abi, functionName: 'authorizationState', args: [owner, nonce] },
          { address: permit2Address, abi: permit2Abi, functionName: 'nonceBitmap', args: [owner, BigInt(nonce) >> 8n] },
        ],
      }),
    ],
  )
  if (balance.error) throw balance.error
  const domain = {
    name: name.result ?? '',
    version: version.result ?? '1',
    chainId: chain.id,
    verifyingContract: address,
  }
  return {
    domain: domainSeparator({ domain }) === separator.result ? domain : undefined,
    isAuthorizationUsed: used.result,
    permitNonce: (typeHash.result ?? erc2612TypeHash) === erc2612TypeHash ? permitNonce.result : undefined,
    isPermit2NonceUsed: (((bitmap.result ?? 0n) >> (BigInt(nonce) & 255n)) & 1n) === 1n,
    permit2Allowance: allowance.result ?? 0n,
    balance: balance.result,
    ownerHasCode: code !== '0x',
  }
}

const domainKeptMs = 60_000
const permitDomains = new Recent<TokenConfig, { domain: TokenDomain | undefined }>()

/**
 * What a plain key needs to sign a token's ERC-2612 permit, or undefined if it cannot. It is for quotes, so the token's
 * domain is kept for a minute, and the nonce travels in the call that other quotes share.
 */
export async function readPermitState(
  chain: Chain,
  token: TokenConfig,
  owner: Address,
): Promise<{ domain: TokenDomain; nonce: bigint } | undefined> {
  const { domain } = await permitDomains.get(token, domainKeptMs, async () => {
    const support = await readTokenSupport(chain, token.address, owner)
    return { domain: support.permitNonce === undefined ? undefined : support.domain }
  })
  if (!domain) return undefined
  const read = { to: token.address, data: encodeFunctionData({ abi: noncesAbi, args: [owner] }) }
  const [code, answers] = await Promise.all([
    chain.rpc.request('eth_getCode', [owner, 'latest']),
    readMerged(chain, [read]),
  ])
  const nonce = answers.of(read)
  return code === '0x' && nonce !== undefined ? { domain, nonce: toAmount(nonce) } : undefined
}
