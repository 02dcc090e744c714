import { Option } from 'commander'

export function jsonOption(): Option {
  return new Option('--json', 'print JSON')
}

/** Users' text must not reach a terminal as control codes. */
export function printable(value: unknown): string {
  return String(value ?? '').replace(/\p{Cc}/gu, (character) =>
    JSON.stringify(character)
      .slice(1, -1)
      .replace(/\p{Cc}/u, '?'),
  )
}

export function table(rows: readonly Record<string, unknown>[]): string {
  const columns = Object.keys(rows[0] ?? {})
  if (columns.length === 0) return 'None.'
  const lines = [columns, ...rows.map((row) => columns.map((column) => printable(row[column])))]
  const widths = columns.map((_, index) => Math.max(...lines.map((cells) => cells[index]?.length ?? 0)))
  return lines
    .map((cells) =>
      cells
        .map((cell, index) => cell.padEnd(widths[index] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n')
}

/** Prints a command's result: the data with `--json`, amounts as decimal strings, and otherwise the text. */
export function printResult(options: { json?: boolean }, data: unknown, text: string): void {
  console.log(
    options.json
      ? JSON.stringify(data, (_key, value) => (typeof value === 'bigint' ? value.toString() : value), 2)
      : text,
  )
}
