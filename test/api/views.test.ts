import { expect, test } from 'vitest'
import { evidence, intent, payer, route } from '../../scripts/openapi/sample.ts'
import { showIntentOp } from '../../src/http/alps/intent-op.ts'
import { statusView as alpsStatus } from '../../src/http/alps/status.ts'
import { showRoute } from '../../src/http/blanc/quote.ts'
import { statusView as blancStatus } from '../../src/http/blanc/status.ts'

const show = (view, layer, progress) =>
  view.show({ status: progress.status }, { account: payer, destinationChainId: 42161, layer, progress, version: 1 })
const claim = evidence('a', 0)

test.each(['ACROSS', 'OFT'])('a route over %s names its bridge in the quote and in the status', (layer) => {
  const bridgeFill = { type: layer, destinationChainId: 42161, fillStatusTimeout: 60 }
  expect(showRoute({ ...route, layer }).bridgeFill).toEqual(bridgeFill)
  expect(showIntentOp({ ...route, layer }).elements[0].mandate.qualifier.settlementContext.bridgeFill).toEqual(
    bridgeFill,
  )

  const bridge = { reference: '7', stage: 'inflight' }
  const shown = show(blancStatus, layer, { status: 'PENDING', origins: [{ chainId: 8453, claim }], bridge })
  expect([shown.bridge, shown.operations[1].items]).toEqual([bridge, [{ type: 'BRIDGE_FILL', status: 'PENDING' }]])
})

test('a route from inventory names no bridge', () => {
  expect(showRoute(route).bridgeFill).toBeUndefined()
  expect(show(blancStatus, 'INVENTORY', intent.progress).operations[1].items[0].type).toBe('FILL')
})

test('a fill that will not happen shows as failed while the refund is awaited, and then the refund shows', () => {
  const waiting = { status: 'PENDING', origins: [{ chainId: 8453, claim }], awaitingRefund: true }
  expect(show(blancStatus, 'ACROSS', waiting)).toMatchObject({
    status: 'PENDING',
    awaitingRefund: true,
    refunds: [],
    operations: [{ items: [{ status: 'COMPLETED' }] }, { items: [{ status: 'FAILED' }] }],
  })

  const refund = evidence('b', 9)
  const refunded = { status: 'FAILED', failureReason: 'Why.', origins: [{ chainId: 8453, claim, refund }] }
  for (const view of [alpsStatus, blancStatus])
    expect(show(view, 'ACROSS', refunded)).toMatchObject({
      failureReason: 'Why.',
      refunds: [{ chain: 8453, txHash: refund.txHash, timestamp: refund.timestamp }],
    })
})
