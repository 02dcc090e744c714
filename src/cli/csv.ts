import { printable } from './output.ts'

/** A spreadsheet runs a cell that starts like a formula, even in quotes. An apostrophe makes it text. */
function cellOf(value: unknown): string {
  const text = printable(value)
  const isFormula = /^\s*[=+\-@]/.test(text.normalize('NFKC')) && !/^-\d+(\.\d+)?$/.test(text)
  const safe = isFormula ? `'${text}` : text
  return isFormula || /[",;]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe
}

export function csv<Column extends string>(
  columns: readonly Column[],
  rows: readonly Record<Column, unknown>[],
): string {
  return [columns, ...rows.map((row) => columns.map((column) => row[column]))]
    .map((cells) => cells.map(cellOf).join(','))
    .join('\n')
}
