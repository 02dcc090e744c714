import pg from 'pg'
import type { Devnet } from '../../src/devnet/devnet.ts'
import type { newFolder } from '../cli/folder.ts'
import { nodeOf } from '../support/chains.ts'
import { count, type Verdict } from './workload.ts'

/** The folder in which the operator runs commands. */
export type Operator = ReturnType<typeof newFolder>

/** Past the fill deadline of every intent, and well short of any refund time. */
const skippedSeconds = 300

/** Copies a PostgreSQL database whole, at one instant. Its clients lose their connections, as in a restart. */
export async function backUp(url: string) {
  const name = new URL(url).pathname.slice(1)
  async function administer(...statements: string[]) {
    const client = new pg.Client(url.replace(/[^/]*$/, 'postgres'))
    await client.connect()
    try {
      for (const statement of statements) await client.query(statement)
    } finally {
      await client.end()
    }
  }
  const closeDatabase = [
    `alter database ${name} allow_connections false`,
    `select pg_terminate_backend(pid) from pg_stat_activity where datname = '${name}'`,
  ]
  await administer(
    ...closeDatabase,
    `create database backup template ${name}`,
    `alter database ${name} allow_connections true`,
  )
  return {
    restore: () =>
      administer(...closeDatabase, `drop database ${name} with (force)`, `alter database backup rename to ${name}`),
  }
}

/** As the runbook has it: `belay recover`, the servers, and `belay recover` again if some escrow had to wait. */
export async function recover(operator: Operator, { chains }: Devnet, resume: () => Promise<void>): Promise<Verdict> {
  const states = new Map<string, string>()
  async function run() {
    const { stdout, stderr } = await operator.start('recover --json --wait 20').exited
    if (!stdout) throw new Error(`belay recover failed: ${stderr}`)
    const report = JSON.parse(stdout)
    for (const { escrowId, state } of report.escrows) states.set(escrowId, state)
    return report
  }
  let last = await run()
  await resume()
  // An escrow that was never filled goes back only once its fill can no longer land.
  if (!last.done) await Promise.all(chains.map((chain) => nodeOf(chain).increaseTime({ seconds: skippedSeconds })))
  for (let runs = 0; runs < 5 && !last.done; runs++) last = await run()

  const counts: Record<string, number> = {}
  for (const state of states.values()) count(counts, `escrows ${state}`)
  return { counts, problems: last.done ? [] : [`Recovery did not finish: ${JSON.stringify(last)}`] }
}
