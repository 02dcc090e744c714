import { z } from 'zod'

export const wallet = z.strictObject({}).prefault({})
