import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'
import { filesUnder, root, writeAtomically } from '../files.ts'
import { cachedStep } from '../step.ts'

const source = join(root, 'src/console')
const outdir = join(root, 'artifacts/console')

/** The licence of every package that has code in the bundles. */
function licences(inputs: string[]): string {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []))
  const texts = [...folders].sort().map((folder) => {
    const file = ['LICENSE', 'LICENSE.md'].map((name) => join(root, folder, name)).find(existsSync)
    if (!file) throw new Error(`${folder} is in the console's bundle, and has no licence file.`)
    return `${folder.split('node_modules/').at(-1)}\n\n${readFileSync(file, 'utf8')}`
  })
  return texts.join('\n\n')
}

/** Bundles the console into the package. `dev.js` is the same app with the swap form, and alone carries viem. */
export async function buildConsoleAssets(): Promise<void> {
  const declared = [...filesUnder(source), join(root, 'package.json'), join(root, 'scripts/assets/console.ts')]
  await cachedStep('console', declared, async (read) => {
    const { outputFiles, metafile } = await build({
      absWorkingDir: root,
      entryPoints: [
        { in: join(source, 'main.ts'), out: 'console' },
        { in: join(source, 'dev/main.ts'), out: 'dev' },
        { in: join(source, 'styles/console.css'), out: 'console' },
        { in: join(source, 'icon.svg'), out: 'icon' },
      ],
      outdir,
      loader: { '.svg': 'copy' },
      bundle: true,
      minify: true,
      format: 'esm',
      target: 'es2022',
      legalComments: 'none',
      metafile: true,
      write: false,
    })
    const inputs = Object.values(metafile.outputs).flatMap((output) => Object.keys(output.inputs))
    for (const path of inputs.filter((input) => input.startsWith('src/'))) read(join(root, path))
    return [
      ...outputFiles.map(({ path, contents }) => writeAtomically(path, Buffer.from(contents))),
      writeAtomically(join(outdir, 'LICENSES.txt'), licences(inputs)),
    ]
  })
}
