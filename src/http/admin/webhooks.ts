import { z } from 'zod'
import type { DeliveryRow, Page } from '../../console/wire.ts'
import { resendEvent } from '../../store/webhooks/event-log.ts'
import { listDeliveries } from '../../store/webhooks/overview.ts'
import { wholeNumber } from '../intent-api/fields.ts'
import { type AdminDeps, type AdminOperation, choice, cursor, operation, pageSize, projectNames } from './shared.ts'

const listQuery = z.object({ status: choice(['pending', 'delivered', 'failed']), before: cursor })
const resendBody = z.object({ eventId: wholeNumber(1), endpointId: z.string().trim().min(1) })

async function listDeliveryRows({ db }: AdminDeps, query: z.output<typeof listQuery>): Promise<Page<DeliveryRow>> {
  const found = await listDeliveries(db, { ...query, limit: pageSize + 1 })
  const nameOf = await projectNames(db)
  const items = found.slice(0, pageSize).map(({ id, eventId, endpointId, type, status, attempts, ...delivery }) => ({
    ...{ id, eventId, endpointId, type, status, attempts },
    project: nameOf(delivery.projectId),
    lastError: delivery.lastError ?? undefined,
    createdAt: delivery.createdAt,
    dueAt: delivery.dueAt ?? undefined,
  }))
  return { items, next: found.length > pageSize ? items.at(-1)?.id : undefined }
}

export const deliveriesOperation: AdminOperation = operation({
  id: 'listDeliveries',
  method: 'get',
  path: '/deliveries',
  summary: "List every project's webhook deliveries",
  scope: 'read',
  query: listQuery,
  reply: z.custom<Page<DeliveryRow>>(),
  handle: ({ query }, deps) => listDeliveryRows(deps, query),
})

export const resendOperation: AdminOperation = operation({
  id: 'resendDelivery',
  method: 'post',
  path: '/deliveries/resend',
  summary: 'Queue a webhook event again',
  scope: 'write',
  body: resendBody,
  status: 202,
  reply: z.object({ queued: z.boolean() }),
  async handle({ body }, { db }) {
    await resendEvent(db, body)
    return { queued: true }
  },
})
