import { type Address, concat, type Hex, keccak256, maxUint256, pad, size, toHex } from 'viem'
import { belayArtifact, vendorArtifact } from '../../protocol/artifacts.ts'
import type { Layout } from '../chain.ts'
import type { Network } from '../networks.ts'
import { faucet } from '../node.ts'
import type { Batch } from './batch.ts'

/** The proxy refuses to forward its admin's calls, so the admin is an address that never makes any. */
const usdcProxyAdmin: Address = '0x000000000000000000000000000000000000ad01'

export async function seedTokens(batch: Batch, network: Network): Promise<Layout['tokens']> {
  await Promise.all([seedUsdc(batch, network.usdc), seedWeth(batch, network.weth)])
  return {
    USDC: network.usdc,
    WETH: network.weth,
    USDT: batch.deploy(belayArtifact('DevTether')),
    DAI: batch.deploy(belayArtifact('DevToken'), 'Dev Dai', 'DAI', network.daiDecimals),
    UNI: batch.deploy(belayArtifact('DevToken'), 'Dev Uniswap', 'UNI', 18),
  }
}

async function seedUsdc(batch: Batch, address: Address): Promise<void> {
  const token = vendorArtifact('FiatTokenV2_2')
  const library = batch.deploy(vendorArtifact('SignatureChecker'))
  const linked = token.bytecode.replace(/__\$\w{34}\$__/g, library.slice(2)) as Hex
  const implementation = batch.deploy({ ...token, bytecode: linked })

  batch.call(address, token, 'initialize', 'USD Coin', 'USDC', 'USD', 6, faucet, faucet, faucet, faucet)
  batch.call(address, token, 'initializeV2', 'USD Coin')
  batch.call(address, token, 'initializeV2_1', faucet)
  batch.call(address, token, 'initializeV2_2', [], 'USDC')
  batch.call(address, token, 'configureMinter', faucet, maxUint256)

  const setSlot = (name: string, value: Address): Promise<void> =>
    batch.node.setStorageAt({ address, index: keccak256(toHex(`org.zeppelinos.proxy.${name}`)), value: pad(value) })
  await Promise.all([
    batch.install(address, vendorArtifact('FiatTokenProxy')),
    setSlot('implementation', implementation),
    setSlot('admin', usdcProxyAdmin),
  ])
}

async function seedWeth(batch: Batch, address: Address): Promise<void> {
  // Name, symbol and decimals, as the constructor would have stored them.
  const slots = [storedString('Wrapped Ether'), storedString('WETH'), toHex(18, { size: 32 })]
  await Promise.all([
    batch.install(address, vendorArtifact('WETH9')),
    ...slots.map((value, index) => batch.node.setStorageAt({ address, index, value })),
  ])
}

/** Solidity keeps a short string in one slot, with twice its length in the last byte. */
function storedString(text: string): Hex {
  return concat([toHex(text, { size: 31 }), toHex(size(toHex(text)) * 2, { size: 1 })])
}
