const sizes = [100, 10, 1]

/** Splits rows for inserting. Only a few lengths occur, so the databases keep only a few statements prepared. */
export function inChunks<Row>(rows: readonly Row[]): Row[][] {
  const chunks: Row[][] = []
  let start = 0
  for (const size of sizes)
    for (; start + size <= rows.length; start += size) chunks.push(rows.slice(start, start + size))
  return chunks
}

const valuesPerQuery = 500

/** Runs a query over a list of any length, each distinct value once. */
export async function whereAnyOf<Value, Row>(
  values: readonly Value[],
  query: (some: Value[]) => Promise<Row[]>,
): Promise<Row[]> {
  const distinct = [...new Set(values)]
  const rows: Row[][] = []
  for (let start = 0; start < distinct.length; start += valuesPerQuery)
    rows.push(await query(distinct.slice(start, start + valuesPerQuery)))
  return rows.flat()
}
