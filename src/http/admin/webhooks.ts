import { z } from 'zod'
import type { DeliveryRow, Page } from '../../console/wire.ts'
import { resendEvent } from '../../store/webhooks/event-log.ts'
import { listDeliveries } from '../../store/webhooks/overview.ts'
import { parseInput } from '../body.ts'
import { wholeNumber } from '../intent-api/fields.ts'
import { type AdminDeps, choice, cursor, pageSize, projectNames } from './shared.ts'

const listQuery = z.object({ status: choice(['pending', 'delivered', 'failed']), before: cursor })
const resendBody = z.object({ eventId: wholeNumber(1), endpointId: z.string().trim().min(1) })

export async function listDeliveryRows({ db }: AdminDeps, query: unknown): Promise<Page<DeliveryRow>> {
  const found = await listDeliveries(db, { ...parseInput(listQuery, query), limit: pageSize + 1 })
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

export async function resendDelivery({ db }: AdminDeps, body: unknown): Promise<void> {
  await resendEvent(db, parseInput(resendBody, body))
}
