import { z } from 'zod'
import { contractVersions, firstVersion, newestVersion } from '../domain/contract-version.ts'

const version = z.int().min(firstVersion).max(newestVersion).pipe(z.literal(contractVersions))

export const contracts = z
  .strictObject({
    version: version.default(firstVersion).describe('For new routes, deposit accounts and wallet accounts.'),
    newest: version
      .optional()
      .describe('The newest version that is deployed, and that a request may name. The default is `version`.'),
  })
  .refine(({ version, newest = version }) => newest >= version, { path: ['newest'], message: 'is below `version`' })
  .transform(({ version, newest = version }) => ({ version, newest }))
  .prefault({})
  .describe("Which versions of Belay's contracts are used. Run `belay deploy` before a server starts with a new one.")
