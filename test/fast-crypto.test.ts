import fc from 'fast-check'
import {
  bytesToHex,
  encodeAbiParameters,
  getAddress,
  hashStruct,
  hashTypedData,
  keccak256,
  maxUint128,
  maxUint256,
  parseAbiParameters,
} from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { expect, test } from 'vitest'
import { localAccount } from '../src/chain/evm/local-account.ts'
import { keccak } from '../src/domain/keccak.ts'
import { attestationDigest, attestationTypedData } from '../src/protocol/v1/attestation.ts'
import { fillIdOf } from '../src/protocol/v1/order/fill-id.ts'
import { permitTypes } from '../src/protocol/v1/order/typed-data.ts'

const seeded = { seed: 1, numRuns: 50 }
const hex = (minLength: number, maxLength = minLength) =>
  fc.uint8Array({ minLength, maxLength, size: 'max' }).map((bytes) => bytesToHex(bytes))
const address = fc.oneof(
  hex(20),
  hex(20).map((text) => getAddress(text)),
)
const uint = (max = maxUint256) => fc.bigInt(0n, max)
const chainId = fc.integer({ min: 1 })
const privateKey = hex(32).map((seed) => keccak256(seed))

test('the hash is the same as viem gives, and half a byte is refused', () => {
  fc.assert(
    fc.property(hex(0, 600), (data) => keccak(data) === keccak256(data)),
    seeded,
  )
  expect(() => keccak('0xabc')).toThrow('whole bytes')
})

test('a fill id is the same as EIP-712 gives', () => {
  const tokenOut = fc.array(fc.record({ token: address, amount: uint() }), { maxLength: 3 })
  const ops = fc.array(fc.record({ to: address, value: uint(), data: hex(0, 100) }), { maxLength: 3 })
  const deliveries = fc.record({
    payer: address,
    nonce: uint(),
    target: fc.record({ recipient: address, tokenOut, targetChain: uint(), fillExpiry: uint() }),
    minGas: uint(maxUint128),
    destOps: fc.record({ vt: hex(32), ops }),
    terms: hex(0, 400),
  })
  const property = fc.property(deliveries, (delivery) => {
    const encoded = encodeAbiParameters(parseAbiParameters('address, uint256, bytes32, uint128, bytes32, bytes32'), [
      delivery.payer,
      delivery.nonce,
      hashStruct({ types: permitTypes, primaryType: 'Target', data: delivery.target }),
      delivery.minGas,
      hashStruct({ types: permitTypes, primaryType: 'Op', data: delivery.destOps }),
      keccak256(delivery.terms),
    ])
    expect(fillIdOf(delivery, keccak)).toBe(keccak256(encoded))
  })
  fc.assert(property, seeded)
})

test("an attestation's digest is the same as EIP-712 gives", () => {
  const property = fc.property(hex(32), chainId, address, (...given) => {
    expect(attestationDigest(...given)).toBe(hashTypedData(attestationTypedData(...given)))
  })
  fc.assert(property, seeded)
})

test('signatures of hashes and transactions are the same as viem gives', async () => {
  const fields = fc.record({ chainId, nonce: fc.nat(), to: address, data: hex(0, 300), gas: uint(30_000_000n) })
  const property = fc.asyncProperty(privateKey, hex(32), fields, async (key, hash, common) => {
    const [ours, oracle] = [localAccount(key), privateKeyToAccount(key)]
    expect(await ours.sign({ hash })).toBe(await oracle.sign({ hash }))
    const authorizationList = [await oracle.signAuthorization({ address: common.to, chainId: 0, nonce: 0 })]
    for (const kind of [{ type: 'eip1559' }, { type: 'eip7702', authorizationList }]) {
      const transaction = { ...common, ...kind, maxFeePerGas: 2n, maxPriorityFeePerGas: 1n }
      expect(await ours.signTransaction(transaction)).toBe(await oracle.signTransaction(transaction))
    }
  })
  fc.assert(property, seeded)
})
