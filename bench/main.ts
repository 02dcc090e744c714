import { writeFileSync } from 'node:fs'
import { cpus, totalmem } from 'node:os'
import { Argument, Command } from 'commander'
import { packagePath } from '../src/runtime/package-root.ts'
import { sections } from './sections.ts'
import { type Row, renderTable } from './table.ts'

const command = new Command('bench')
  .description('Measure Belay against baselines of the same run, all on loopback')
  .addArgument(new Argument('[sections...]', 'the default is all').choices(Object.keys(sections)))
  .option('--out <file>', 'where the JSON goes', packagePath('bench/results.json'))
  .parse()
const { out } = command.opts<{ out: string }>()

const machine = {
  cpu: cpus()[0]?.model,
  cores: cpus().length,
  memoryGb: Math.round(totalmem() / 2 ** 30),
  node: process.version,
}
const rows: Row[] = []
const figures: Record<string, unknown> = {}
for (const [name, measure] of Object.entries(sections)) {
  if (command.args.length > 0 && !command.args.includes(name)) continue
  console.error(`Measuring ${name}…`)
  const section = await measure()
  rows.push(...section.rows)
  figures[name] = section.figures
  // After each section, so that a later failure loses nothing.
  writeFileSync(out, `${JSON.stringify({ at: new Date().toISOString(), machine, rows, figures }, null, 2)}\n`)
}
console.log(`${machine.cores} × ${machine.cpu}, ${machine.memoryGb} GB, Node ${machine.node}\n\n${renderTable(rows)}`)
console.error(`\nEvery figure is in ${out}`)
