import Sqlite from 'better-sqlite3'

/** The id of the nth copied intent. It sorts before every real one, as an older intent's does. */
export function storedId(n: number): string {
  return `5${String(n).padStart(50, '0')}`
}

const copiedAtOnce = 50_000
const historyMs = 30 * 86_400_000

/** Fills a stopped server's SQLite file with copies of its newest completed intent, in every table that one leaves rows in. */
export function storeCopies(path: string, count: number): void {
  const db = new Sqlite(path)
  db.pragma('synchronous = off')
  db.pragma('cache_size = -500000')
  const original = db
    .prepare("select id from intents where status = 'COMPLETED' order by seq desc")
    .pluck()
    .get() as string
  // The plots take intents in the order of storing, and wait at one that is still new.
  db.prepare('update intents set created_at = created_at - @by, filled_at = filled_at - @by').run({ by: historyMs })
  const id = "'5' || printf('%050d', n)"
  const time = `${Date.now() - historyMs} + n * ${Math.floor(historyMs / count)}`
  const hex = (bytes: number): string => `'0x' || lower(hex(randomblob(${bytes})))`
  const account = "printf('0x%040x', n % 50000 + 1)"
  const copies: [table: string, where: string, changed: Record<string, string>][] = [
    [
      'intents',
      'id = @original',
      { id, account, recipient: account, created_at: time, updated_at: `${time} + 900`, filled_at: `${time} + 500` },
    ],
    ['intent_orders', 'id = @original', { id, route: `replace(route, @original, ${id})` }],
    ['intent_history', 'intent_id = @original', { intent_id: id }],
    ['actions', "owner = 'intent:' || @original", { id: hex(32), owner: `'intent:' || ${id}`, tx_hash: hex(32) }],
  ]
  for (const [table, where, changed] of copies) {
    const columns = (db.pragma(`table_info(${table})`) as { name: string }[])
      .map(({ name }) => name)
      .filter((name) => name !== 'seq')
    const insert = db.prepare(`
      with recursive numbers(n) as (select cast(@first as integer) union all select n + 1 from numbers where n < @last),
        original as materialized (select * from ${table} where ${where})
      insert into ${table} (${columns}) select ${columns.map((name) => changed[name] ?? name)} from numbers cross join original`)
    for (let first = 0; first < count; first += copiedAtOnce)
      insert.run({ original, first, last: Math.min(count, first + copiedAtOnce) - 1 })
  }
  db.pragma('synchronous = full')
  db.pragma('wal_checkpoint(truncate)')
  db.close()
}
