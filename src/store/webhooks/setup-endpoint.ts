import { createHash } from 'node:crypto'
import type { Reader, Write } from '../database.ts'
import { type EndpointChange, findEndpoint } from './endpoints.ts'

/** Derived, so that two first calls of `/setup` meet in one row. */
function setupEndpointId(projectId: string): string {
  return `ep_${createHash('sha256').update(`setup:${projectId}`).digest('hex').slice(0, 32)}`
}

/** A missing field stays as it is, and null clears it. The URL must have passed `checkWebhookUrl`. */
export type SetupWebhook = { webhookUrl?: string | null; webhookSecret?: string | null }

/** Sets the endpoint that `/setup` stands for, which gets every deposit event and nothing else. */
export function writeSetupWebhook(projectId: string, { webhookUrl, webhookSecret }: SetupWebhook): Write {
  const set: EndpointChange = {
    ...(webhookUrl !== undefined && { url: webhookUrl }),
    ...(webhookSecret !== undefined && { keys: { secret: webhookSecret || undefined }, retiring: null }),
  }
  return async ({ sql: queries, tables: { webhookEndpoints: endpoints } }) => {
    if (Object.keys(set).length === 0) return
    const id = setupEndpointId(projectId)
    await queries
      .insert(endpoints)
      .values({ id, projectId, kind: 'setup', filter: {}, keys: {}, createdAt: Date.now(), ...set })
      .onConflictDoUpdate({ target: endpoints.id, set })
  }
}

export async function readSetupWebhook(
  reader: Reader,
  projectId: string,
): Promise<{ webhookUrl: string | null; hasWebhookSecret: boolean }> {
  const endpoint = await findEndpoint(reader, setupEndpointId(projectId))
  return { webhookUrl: endpoint?.url ?? null, hasWebhookSecret: endpoint?.keys.secret !== undefined }
}
