import { type Address, encodeFunctionData, type Hex, pad, parseEther, parseUnits, slice, zeroAddress } from 'viem'
import type { DevChain } from '../../src/devnet/chain.ts'
import { mint } from '../../src/devnet/controls.ts'
import type { Devnet } from '../../src/devnet/devnet.ts'
import type { ConfigInput } from '../../src/layers/config.ts'
import { layerZeroEndpointAbi } from '../../src/layers/oft/abi.ts'
import { arbitrum, base, newAccount, nodeOf, send } from '../support/chains.ts'
import { call, deploy, keepDoing } from './contracts.ts'

const eids: Record<number, number> = { [base]: 30_184, [arbitrum]: 30_110 }
const otherOf = (chainId: number) => (chainId === base ? arbitrum : base)

/** $0.30. */
export const messagingFee = parseEther('0.0001')
/** The DAI that each chain's adapter has locked at the start. */
export const lockedDai = '50000'

type End = Record<'endpoint' | 'library' | 'omni' | 'daiAdapter', Address>

/**
 * LayerZero's real endpoint on Base and Arbitrum, and a relay that knows only its events. OMNI is an OFT that burns and
 * mints, worth a dollar. DAI, which has 18 decimals on one chain and 6 on the other, crosses through adapters.
 */
export async function startLayerZero(config: ConfigInput, devnet: Devnet) {
  const admin = newAccount()
  const chains = [base, arbitrum].map(devnet.chain)
  const ends: Record<number, End> = {}
  await Promise.all(
    chains.map(async (chain) => {
      const remote = eids[otherOf(chain.id)]
      await mint(chain, 'ETH', admin.address, parseEther('1'))
      const endpoint = await deploy(chain, admin, 'EndpointV2', [eids[chain.id], admin.address])
      const library = await deploy(chain, admin, 'SimpleMessageLib', [endpoint, zeroAddress])
      await call(chain, admin, library, 'setMessagingFee(uint256, uint256)', [messagingFee, 0n])
      await call(chain, admin, endpoint, 'registerLibrary(address)', [library])
      await call(chain, admin, endpoint, 'setDefaultSendLibrary(uint32, address)', [remote, library])
      await call(chain, admin, endpoint, 'setDefaultReceiveLibrary(uint32, address, uint256)', [remote, library, 0n])
      const omni = await deploy(chain, admin, 'TestOft', ['OMNI', endpoint, admin.address])
      const daiAdapter = await deploy(chain, admin, 'TestOftAdapter', [chain.tokens.DAI, endpoint, admin.address])
      await mint(chain, 'DAI', daiAdapter, parseUnits(lockedDai, chain.decimals.DAI))
      ends[chain.id] = { endpoint, library, omni, daiAdapter }
    }),
  )
  const setPeer = (chain: DevChain, oft: 'omni' | 'daiAdapter', peer = ends[otherOf(chain.id)][oft]) =>
    call(chain, admin, ends[chain.id][oft], 'setPeer(uint32, bytes32)', [eids[otherOf(chain.id)], pad(peer)])
  for (const oft of ['omni', 'daiAdapter'] as const) await Promise.all(chains.map((chain) => setPeer(chain, oft)))

  for (const entry of config.chains.filter(({ id }) => id in ends)) {
    const [{ omni, daiAdapter }, chain] = [ends[entry.id], devnet.chain(entry.id)]
    const feed = { address: chain.feeds.USDC, maxAgeSeconds: 86_400 }
    entry.tokens.push({ symbol: 'OMNI', address: omni, decimals: 18, feed })
    const ofts = [
      { token: omni, address: omni },
      { token: chain.tokens.DAI, address: daiAdapter },
    ]
    entry.bridges = { ...entry.bridges, layerZero: { eid: eids[entry.id], ofts } }
  }

  async function packets(origin: DevChain) {
    const events = await nodeOf(origin).getContractEvents({
      address: ends[origin.id].endpoint,
      abi: layerZeroEndpointAbi,
      eventName: 'PacketSent',
      fromBlock: 0n,
      strict: true,
    })
    const to = devnet.chain(otherOf(origin.id))
    return events.map(({ args: { encodedPayload: bytes } }) => ({ to, bytes, guid: slice(bytes, 81, 113) }))
  }
  type Packet = Awaited<ReturnType<typeof packets>>[number]
  const verified = new Set<Hex>()
  function verify({ to, bytes, guid }: Packet) {
    verified.add(guid)
    return call(to, admin, ends[to.id].library, 'validatePacket(bytes)', [bytes])
  }
  function execute({ to, bytes, guid }: Packet) {
    const origin = {
      srcEid: Number(slice(bytes, 9, 13)),
      sender: slice(bytes, 13, 45),
      nonce: BigInt(slice(bytes, 1, 9)),
    }
    const args = [origin, slice(bytes, 61, 81), guid, slice(bytes, 113), '0x'] as const
    const data = encodeFunctionData({ abi: layerZeroEndpointAbi, functionName: 'lzReceive', args })
    return send(to, admin, { to: ends[to.id].endpoint, data })
  }
  async function relayAll() {
    for (const chain of chains)
      for (const packet of await packets(chain))
        if (!verified.has(packet.guid)) await verify(packet).then(() => execute(packet))
  }

  return {
    ends,
    setPeer,
    setOmniFee: (chain: DevChain, bps: number) => call(chain, admin, ends[chain.id].omni, 'setFeeBps(uint256)', [bps]),
    packets,
    lastPacket: async (origin: DevChain) => (await packets(origin)).at(-1) as Packet,
    verify,
    execute,
    relayAll,
    keepRelaying: () => keepDoing(relayAll),
    mintOmni: (chain: DevChain, to: Address, amount: bigint) =>
      call(chain, admin, ends[chain.id].omni, 'mint(address, uint256)', [to, amount]),
  }
}

export type LayerZero = Awaited<ReturnType<typeof startLayerZero>>
