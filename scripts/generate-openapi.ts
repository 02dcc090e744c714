import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { writeAtomically } from './files.ts'
import { breakingChanges } from './openapi/breaking.ts'
import { currentFolder, documentNames, generate, readDocument, releasedFolder } from './openapi/documents.ts'
import { runScript } from './step.ts'

// Writes openapi/*.json. With --release it also freezes them as the baselines, unless that would hide a break.
await runScript(async () => {
  const { release } = parseArgs({ options: { release: { type: 'boolean' } } }).values
  const documents = documentNames.map((name) => ({ name, text: generate(name) }))
  const writeTo = (folder: string): void => {
    for (const { name, text } of documents) writeAtomically(join(folder, `${name}.json`), text)
  }
  writeTo(currentFolder)
  const breaks = documents.flatMap(({ name, text }) => {
    const released = readDocument(releasedFolder, name)
    return released ? breakingChanges(released, JSON.parse(text)).map((problem) => `${name}: ${problem}`) : []
  })
  if (breaks.length > 0) throw new Error(`These changes would break released clients:\n${breaks.join('\n')}`)
  if (release) writeTo(releasedFolder)
})
