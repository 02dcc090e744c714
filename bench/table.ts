type Verdict = { value?: number; result?: string; target?: string; met?: boolean }

export type Row = Verdict & { name: string; measured?: string; baseline?: string }

export function figure(value: number): string {
  return value.toLocaleString('en-US', { maximumFractionDigits: value < 10 ? 2 : value < 100 ? 1 : 0 })
}

export function atLeast(value: number, least?: number): Verdict {
  const shown = { value, result: figure(value) }
  return least === undefined ? shown : { ...shown, target: `≥ ${figure(least)}`, met: value >= least }
}

export function atMost(value: number, most?: number, unit = ''): Verdict {
  const shown = { value, result: figure(value) + unit }
  return most === undefined ? shown : { ...shown, target: `≤ ${figure(most)}`, met: value <= most }
}

/** In Markdown, so that it can go into the docs as it is. */
export function renderTable(rows: readonly Row[]): string {
  const head = ['Measure', 'Belay', 'Baseline', 'Result', 'Target']
  const lines = rows.map(({ name, measured = '', baseline = '', result = '', target = '', met }) => [
    name,
    measured,
    baseline,
    result,
    met === false ? `${target}, missed` : target,
  ])
  const widths = head.map((title, column) => Math.max(title.length, ...lines.map((line) => line[column]?.length ?? 0)))
  return [head, widths.map((width) => '-'.repeat(width)), ...lines]
    .map((cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(' | ')} |`)
    .join('\n')
}
