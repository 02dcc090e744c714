import { expect, test } from 'vitest'
import { isBusy, leastTipIn, refusalOf } from './refusals.ts'

test.each([
  ['transaction gas price below minimum: gas tip cap 1, minimum needed 25000000000', 'tip-too-low'],
  ['transaction underpriced: gas tip cap 1, minimum needed 30000000000', 'tip-too-low'],
  ['replacement transaction underpriced', 'underpriced'],
  ['max fee per gas less than block base fee: maxFeePerGas: 1 baseFee: 2', 'underpriced'],
  ['intrinsic gas too low: gas 21000, minimum needed 21064', 'short-of-gas'],
  ['insufficient gas for floor data gas cost: gas 1, minimum needed 2', 'short-of-gas'],
  ['tx fee (1.20 ether) exceeds the configured cap (1.00 ether)', 'malformed'],
  ["transaction's gas limit 2 exceeds block's gas limit 1", 'malformed'],
  ['l2message too long', 'malformed'],
  ['authority already reserved', 'authority'],
  ['gapped-nonce tx from delegated accounts', 'nonce-ahead'],
  ['transaction overdraws from account, balance: 1, cost: 2', 'no-funds'],
  ['txpool is full', undefined],
])('"%s" is %s', (message, refusal) => {
  expect(refusalOf(message)).toBe(refusal)
})

test('a full pool or an absent sequencer says nothing of the transaction', () => {
  expect(['txpool is full', 'sequencer temporarily not available', 'computer says no'].map(isBusy)).toEqual([
    true,
    true,
    false,
  ])
})

test('the least tip is read only where the figure is whole', () => {
  expect(leastTipIn('gas tip cap 1, minimum needed 25000000000')).toBe(25_000_000_000n)
  expect(leastTipIn('gas tip cap 1, minimum needed 25…0')).toBeUndefined()
})
