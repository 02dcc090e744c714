import { concat, encodeDeployData, getAddress, getCreate2Address, parseEther, zeroHash } from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { deliveryOf } from '../../src/domain/route.ts'
import { belayArtifact, testArtifact } from '../../src/protocol/artifacts.ts'
import { create2Deployer } from '../../src/protocol/deploy/create2.ts'
import { escrowAddressesV2 } from '../../src/protocol/v2/deploy.ts'
import { findIntent } from '../../src/store/intents.ts'
import { call } from '../accounts/fixtures.ts'
import { payerWith } from '../bridges/fixtures.ts'
import { askQuote, bestRoute, completeRoute, inputOf } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, nodeOf, send, usdc } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'
import { deploy, versionOfIntent } from './fixtures.ts'

let world: World
let payer: Awaited<ReturnType<typeof payerWith>>
let erc721: Awaited<ReturnType<typeof deployNft>>
let erc1155: typeof erc721
const price = parseEther('0.004')
const [origin, far] = [() => world.chain(base), () => world.chain(arbitrum)]
const stranger = () => privateKeyToAccount(world.devnet.accounts[0].privateKey)

async function deployNft(name: string) {
  const { abi } = testArtifact(name)
  const bytecode = encodeDeployData(testArtifact(name))
  await send(far(), stranger(), { to: create2Deployer, data: concat([zeroHash, bytecode]) })
  const address = getCreate2Address({ from: create2Deployer, salt: zeroHash, bytecode })
  return {
    address,
    call: (functionName, args, value = 0n) => ({ ...call(address, abi, functionName, args), value }),
    read: (functionName, ...args) => nodeOf(far()).readContract({ address, abi, functionName, args }),
  }
}

const running = (...destinationExecutions) => ({ destinationExecutions })
async function refusalOf(changes) {
  const { status, body } = await askQuote(world, payer, changes)
  expect(status).toBe(422)
  return body.message
}

beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
  payer = await payerWith(origin(), { USDC: usdc(1000) })
  erc721 = await deployNft('TestERC721')
  erc1155 = await deployNft('TestERC1155')
})
afterAll(() => world?.stop())

describe('where only version 1 is served', () => {
  test('the refusal names the missing hooks and the cure, whatever the token reverts with', async () => {
    for (const mint of [erc721.call('mint', [1n]), erc721.call('mintTersely', [1n]), erc1155.call('mint', [1n, 1n])])
      expect(await refusalOf(running(mint))).toMatch(/call 0 sends an NFT to the call runner.*contracts\.newest/)
  })

  test('a call that fails for another reason is not blamed on the hooks', async () => {
    expect(await refusalOf(running(erc721.call('ownerOf', [1n])))).toMatch(/would fail: call 0 failed: /)
  })
})

describe('where version 2 is served and the default is 1', () => {
  beforeAll(async () => {
    world.config.contracts = { version: 1, newest: 2 }
    await deploy(world)
    await world.restart()
  }, 120_000)

  test("an EOA's calls safe-mint an ERC-721 to their caller and pass it on, and the payer owns it", async () => {
    // The runner's address depends on the calls, so they cannot name it. The token's `give` sends the caller's own.
    const calls = running(erc721.call('mint', [1n], price), erc721.call('give', [payer.address, 1n]))
    const route = await bestRoute(world, payer, calls)
    await completeRoute(world, route, payer)
    expect(await versionOfIntent(world, route.intentId)).toBe(2)
    expect(await erc721.read('ownerOf', 1n)).toBe(getAddress(payer.address))
    expect(await balanceOf(far(), 'ETH', erc721.address)).toBe(price)
    expect(await balanceOf(far(), 'ETH', payer.address)).toBe(parseEther('0.01') - price)
    expect(await balanceOf(origin(), 'USDC', payer.address)).toBe(
      usdc(1000) - inputOf(route, base, origin().tokens.USDC),
    )
  })

  test('anyone sends NFTs that were left in the runner on to the recipient', async () => {
    const route = await bestRoute(world, payer, running(erc721.call('mint', [2n]), erc1155.call('mint', [2n, 5n])))
    await completeRoute(world, route, payer)
    const delivery = deliveryOf((await findIntent(world.core.db, route.intentId)).route)
    const sweep = (name, { address }) =>
      send(
        far(),
        stranger(),
        call(escrowAddressesV2().filler, belayArtifact('FillerV2').abi, name, [delivery, address, 2n]),
      )
    await sweep('sweepERC721', erc721)
    await sweep('sweepERC1155', erc1155)
    expect(await erc721.read('ownerOf', 2n)).toBe(getAddress(payer.address))
    expect(await erc1155.read('balanceOf', payer.address, 2n)).toBe(5n)
  })

  test('calls that need no hook stay on version 1', async () => {
    const route = await bestRoute(world, payer, running(erc721.call('balanceOf', [payer.address])))
    expect(route.signData.origin[0].message.spender).toBe(origin().contracts.escrow)
  })

  test('a request that names version 1 is told to name 2', async () => {
    const changes = { ...running(erc721.call('mint', [3n])), options: { contractVersion: 1 } }
    expect(await refusalOf(changes)).toMatch(/NFT.*options\.contractVersion to 2/)
  })

  test('a later call that fails is the one that is named', async () => {
    const calls = running(erc721.call('mint', [3n]), erc721.call('ownerOf', [4n]))
    expect(await refusalOf(calls)).toMatch(/would fail: call 1 failed: /)
  })
})
