import type { ComponentChildren, JSX } from 'preact'

export type Column<Row> = { title: string; cell(row: Row): ComponentChildren; numeric?: boolean }

type Props<Row> = { label: string; columns: Column<Row>[]; rows: Row[]; keyOf(row: Row): string | number }

/** On a narrow screen each row becomes a list of titled values. */
export function Table<Row>({ label, columns, rows, keyOf }: Props<Row>): JSX.Element {
  return (
    <table aria-label={label}>
      <thead>
        <tr>
          {columns.map(({ title, numeric }) => (
            <th key={title} scope="col" class={numeric ? 'numeric' : undefined}>
              {title}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={keyOf(row)}>
            {columns.map(({ title, cell, numeric }) => (
              <td key={title} data-title={title} class={numeric ? 'numeric' : undefined}>
                <div>{cell(row) ?? <span class="muted none">–</span>}</div>
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  )
}
