import { z } from 'zod'
import { type HttpOperation, operationsOn } from './operation.ts'

export const healthOperation: HttpOperation<unknown> = operationsOn()({
  id: 'getHealth',
  method: 'get',
  path: '/healthz',
  summary: 'Answers for as long as the process runs',
  scope: 'public',
  reply: z.object({ status: z.string() }),
  handle: async () => ({ status: 'ok' }),
})
