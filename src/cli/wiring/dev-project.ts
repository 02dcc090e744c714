import { localAccount } from '../../chain/evm/local-account.ts'
import type { Devnet } from '../../devnet/devnet.ts'
import { lower } from '../../domain/address.ts'
import { usdFromNumber } from '../../domain/money.ts'
import { createApiKey, findCaller } from '../../store/api-keys.ts'
import type { Database } from '../../store/database.ts'
import { createProject, findProject } from '../../store/projects.ts'
import { ensureDevPolicy } from './dev-policy.ts'
import type { Keys } from './foundation.ts'

/** Public, like every key of the devnet. */
export const devApiKey = 'belay_dev_key'

export type DevProject = { projectId: string; apiKey: string; paymasterPolicyId: string | undefined }

export function devServerKeys({ keys }: Pick<Devnet, 'keys'>): Keys {
  return {
    senders: keys.senders.map(localAccount),
    attesters: [localAccount(keys.attester)],
    refundSigner: localAccount(keys.refund),
  }
}

export async function ensureDevProject(db: Database, { accounts }: Pick<Devnet, 'accounts'>): Promise<DevProject> {
  const settings = { name: 'dev', sponsorBudget: usdFromNumber(100_000), payoutAddress: lower(accounts[4].address) }
  const { id: projectId } = (await findProject(db, settings.name)) ?? (await createProject(db, settings))
  if (!(await findCaller(db, devApiKey))) await createApiKey(db, { projectId, label: 'dev', secret: devApiKey })
  return { projectId, apiKey: devApiKey, paymasterPolicyId: await ensureDevPolicy(db, projectId) }
}
