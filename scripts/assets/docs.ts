import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { viewerFiles } from '../../src/http/docs/page.ts'
import { root, writeAtomically } from '../files.ts'
import { cachedStep } from '../step.ts'

const notices = ['LICENSE', 'NOTICE', 'swagger-ui-bundle.js.LICENSE.txt', 'swagger-ui-standalone-preset.js.LICENSE.txt']

/** Copies the viewer behind `/docs` into the package, so that the page needs no CDN. */
export async function buildDocsAssets(): Promise<void> {
  const source = dirname(createRequire(import.meta.url).resolve('swagger-ui-dist/package.json'))
  const files = [...Object.keys(viewerFiles), ...notices]
  await cachedStep(
    'docs viewer',
    files.map((file) => join(source, file)),
    async () =>
      files.map((file) => writeAtomically(join(root, 'artifacts/docs', file), readFileSync(join(source, file)))),
  )
}
