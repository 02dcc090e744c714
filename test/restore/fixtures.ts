import { join } from 'node:path'
import { afterAll, expect } from 'vitest'
import { usdToMicrosDown } from '../../src/domain/money.ts'
import { findWithdrawal } from '../../src/store/app-fees.ts'
import { changeProjectBalances, createProject, findProject } from '../../src/store/projects.ts'
import { withdrawAppFees } from '../../src/treasury/app-fees/withdraw.ts'
import { newFolder } from '../cli/folder.ts'
import { arbitrum, balanceOf, base, newAccount } from '../support/chains.ts'
import { devKeysEnv } from '../support/process.ts'
import { until } from '../support/until.ts'
import type { World } from '../support/world.ts'

const folders: ReturnType<typeof newFolder>[] = []
afterAll(() => Promise.all(folders.map((folder) => folder.remove())))

/** The server's folder, in which the real commands run. */
export function operatorOf(world: World) {
  const folder = newFolder()
  folders.push(folder)
  const env = { ...devKeysEnv, DATABASE_URL: world.database.url }
  folder.write('belay.jsonc', JSON.stringify(world.config))
  folder.write(
    '.env',
    Object.entries(env)
      .map(([name, value]) => `${name}=${value}\n`)
      .join(''),
  )
  let copies = 0
  return {
    ...folder,
    /** Gives the function that stops the server and puts the copy back. */
    async backUp() {
      const file = join(folder.cwd, `${++copies}.db`)
      await folder.succeed(`backup ${file}`)
      return async () => {
        await world.server.stop()
        expect(await folder.succeed(`restore ${file}`)).toContain('belay recover')
      }
    },
  }
}

export async function projectOwed(world: World, dollars: number) {
  const payoutAddress = newAccount().address
  const { id } = await createProject(world.core.db, { name: payoutAddress, payoutAddress })
  const credit = (more: number) =>
    world.core.db.write((tx) => changeProjectBalances(tx, id, { appFeesWithdrawable: more * 1e6 }))
  await credit(dollars)
  const start = (chainId: number) => withdrawAppFees(world.core, id, { chainId, token: 'USDC' })
  const end = (nonce: string) =>
    until(async () => [await findWithdrawal(world.core.db, id, nonce)].find((row) => row.status !== 'PENDING'))
  return {
    id,
    payoutAddress,
    credit,
    start,
    end,
    withdraw: async (chainId: number) => end(await start(chainId)),
    balance: async () => usdToMicrosDown((await findProject(world.core.db, id)).appFeesWithdrawable),
    received: () => Promise.all([base, arbitrum].map((id) => balanceOf(world.chain(id), 'USDC', payoutAddress))),
  }
}
