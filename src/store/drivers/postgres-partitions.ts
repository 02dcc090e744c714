import type pg from 'pg'
import { partitionCount, type Share } from '../../runtime/partitions.ts'

/** The key of the advisory lock of the job in the column `name`. */
export const jobLock = "hashtextextended('belay:duty:' || name, 0)"

const createPartitions = `
  insert into partitions (job, number)
  select job, number from unnest($1::text[]) job, generate_series(0, ${partitionCount - 1}) number
  order by job, number on conflict do nothing`

// A job's workers are the sessions that hold its lock, so one that is dead or was cut off is no longer among them.
const workers = `
  select name, array_agg(pid order by pid) as pids
  from unnest($1::text[]) name join pg_locks on (classid::bigint << 32 | objid::bigint) = ${jobLock}
  where locktype = 'advisory' and granted
    and database = (select oid from pg_database where datname = current_database())
  group by name`

const isFree = '(worker is null or worker <> all(pids))'

// Each worker's due is rounded by its place among them, so that the dues add up to all partitions.
const selectStandings = `
  select name,
    (${partitionCount} + array_position(pids, pg_backend_pid()) - 1) / cardinality(pids) as due,
    array(select number::int from partitions where job = name and worker = pg_backend_pid() order by number) as held,
    exists(select from partitions where job = name and ${isFree}) as "anyFree"
  from (${workers}) workers`

const takeFree = `
  update partitions set worker = pg_backend_pid()
  where (job, number) in (
    select job, number from partitions join (${workers}) workers on job = name
    where ${isFree} limit $2 for update of partitions skip locked)
  returning number::int`

const giveUp = 'update partitions set worker = null where job = $1 and number = any($2) and worker = pg_backend_pid()'

type Standing = { name: string; due: number; held: number[]; anyFree: boolean }

export async function ensurePartitions(client: pg.Client, jobs: readonly string[]): Promise<void> {
  await client.query(createPartitions, [jobs])
}

/** Brings this session to an even share of each job's partitions. It costs one read while no worker comes or goes. */
export async function evenOut(client: pg.Client, shares: ReadonlyMap<string, Share>): Promise<void> {
  if (shares.size === 0) return
  const standings = { name: 'belay_standings', text: selectStandings, values: [[...shares.keys()]] }
  for (const { name, due, held, anyFree } of (await client.query<Standing>(standings)).rows) {
    const wanted = anyFree ? due - held.length : 0
    const taken = wanted > 0 ? (await client.query<{ number: number }>(takeFree, [[name], wanted])).rows : []
    shares.get(name)?.hold([...held.slice(0, due), ...taken.map(({ number }) => number)])
    if (held.length > due) await client.query(giveUp, [name, held.slice(due)])
  }
}
