import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { json } from 'node:stream/consumers'
import { keccak256 } from 'viem'
import { expect, onTestFinished, test } from 'vitest'
import { routeFillId } from '../../src/protocol/orders.ts'
import { attestationTypedData } from '../../src/protocol/v1/attestation.ts'
import { arbitrum, base, newAccount } from '../support/chains.ts'
import { reach } from '../support/intents.ts'
import { spawnServer } from '../support/process.ts'
import { staged } from './stage.ts'

async function ask(url: string, body: object) {
  const response = await fetch(`${url}/attestations`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ originChainId: base, destinationChainId: arbitrum, ...body }),
  })
  return [response.status, 'signature' in (await response.json())]
}

const chain = { finalityDepth: 3, confirmationTiers: [{ upToUsd: 1000, confirmations: 1 }] }

test(
  'two of three attesters release an escrow, and none signs a fill that it has not seen at depth',
  staged({ chain }, async (stage) => {
    const { world } = stage
    const keys = [newAccount(), newAccount(), newAccount()]
    // Their own URLs lead straight to the nodes.
    const own = {
      ...world.devnet.config,
      server: { port: 0 },
      chains: world.devnet.config.chains.map((entry) => ({ ...entry, ...chain })),
    }
    const attesters = await Promise.all(
      keys.map((key) =>
        spawnServer(
          own,
          { BELAY_ATTESTER_KEY: key.privateKey, BELAY_SENDER_KEYS: undefined, BELAY_REFUND_KEY: undefined },
          ['attester'],
        ),
      ),
    )
    onTestFinished(async () => void (await Promise.all(attesters.map((attester) => attester.stop('SIGKILL')))))
    world.config.attestation = {
      threshold: 2,
      attesters: keys.map(({ address }, index) => ({ address, url: attesters[index].url })),
    }
    await world.restart()
    expect((await attesters[0].stop()).code).toBe(0)

    const [order, unsent] = [await stage.order(), await stage.prepare()]
    const { txHash } = (await reach(world, order.id, 'FILLED')).progress.fill
    const [fillId, neverFilled] = [order, unsent].map(({ route }) => routeFillId(route))
    const { url } = attesters[1]
    expect(await ask(url, { fillId, txHash })).toEqual([409, false])
    await stage.whileMining(reach(world, order.id))
    await stage.expectSettled([order])
    expect(await ask(url, { fillId, txHash })).toEqual([200, true])
    expect(await ask(url, { fillId: neverFilled, txHash })).toEqual([404, false])
    expect(await ask(url, { fillId, txHash: keccak256(txHash) })).toEqual([404, false])
    expect(await ask(url, { fillId, txHash, destinationChainId: base })).toEqual([404, false])
    expect(await ask(url, { fillId: 'all', txHash })).toEqual([400, false])

    // With a second one away, one signature is left, and that releases nothing.
    attesters[1].child.kill('SIGSTOP')
    const waiting = await stage.order()
    await reach(world, waiting.id, 'FILLED')
    await Promise.all([stage.origin, stage.destination].map(({ node }) => node.mine({ blocks: 3 })))
    await stage.polled()
    expect(await stage.actionNames(waiting)).toEqual(['claim:8453', 'fill'])
    attesters[1].child.kill('SIGCONT')
    await stage.whileMining(reach(world, waiting.id))
    await stage.expectSettled([order, waiting])
  }),
)

test(
  'a signature that the escrow would refuse does not count toward the quorum',
  staged({}, async (stage) => {
    const { world, origin } = stage
    const key = newAccount()
    let asked = 0
    const attester = createServer(async (request, response) => {
      const { fillId } = await json(request)
      const signature = await key.signTypedData(attestationTypedData(fillId, base, origin.chain.contracts.escrow))
      const withBareParity = signature.slice(0, -2) + (signature.endsWith('1b') ? '00' : '01')
      response.end(JSON.stringify({ signature: asked++ === 0 ? withBareParity : signature }))
    })
    await once(attester.listen(0, '127.0.0.1'), 'listening')
    onTestFinished(() => void attester.close())
    const url = `http://127.0.0.1:${(attester.address() as AddressInfo).port}`
    world.config.attestation = { attesters: [{ address: key.address, url }] }
    await world.restart()
    const order = await stage.order()
    await stage.expectSettled([order])
    expect(await stage.actionNames(order)).toEqual(['claim:8453', 'fill', 'release:8453:1'])
  }),
)
