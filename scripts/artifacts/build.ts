import { existsSync, readFileSync } from 'node:fs'
import { join, relative } from 'node:path'
import { pathToFileURL } from 'node:url'
import { filesUnder, root, testArtifactsDir, testLibrariesDir, writeAtomically } from '../files.ts'
import { cachedStep } from '../step.ts'
import type { ArtifactSource } from './source.ts'

const scriptsDir = join(root, 'scripts/artifacts')

/** Writes the third-party artifacts of one use, from every file in `sources/`. */
export async function buildThirdParty(use: ArtifactSource['use']): Promise<void> {
  const inputs = [...filesUnder(scriptsDir, '.ts'), join(root, 'package.json')]
  await cachedStep(`third-party artifacts (${use})`, inputs, async () => {
    const modules = await Promise.all(
      filesUnder(join(scriptsDir, 'sources'), '.ts').map((path) => import(pathToFileURL(path).href)),
    )
    const sources = modules.flatMap((module): ArtifactSource[] => module.default).filter((source) => source.use === use)
    const built = await Promise.all(sources.map(buildSource))
    const outputs = built.flatMap((source) => source.outputs)
    if (use === 'tests') return outputs
    const notices = [noticesHeading, ...built.map((source) => source.notice)].join('\n\n')
    return [...outputs, writeAtomically(join(root, 'artifacts/NOTICES.md'), `${notices}\n`)]
  })
}

const noticesHeading = `# Third-party notices

The files in \`vendor/\` hold bytecode from the npm packages below, which \`belay dev\` puts on its local chains. Each
stays under its own licence, and each package names the repository with its source. Belay's own contracts, in
\`belay/\`, are compiled with OpenZeppelin Contracts (MIT).`

async function buildSource(source: ArtifactSource): Promise<{ outputs: string[]; notice: string }> {
  const { dir, spec } = await locate(source.package)
  const outDir = source.use === 'shipped' ? join(root, 'artifacts/vendor') : testArtifactsDir
  const artifacts = (await source.artifacts?.(dir)) ?? {}
  const outputs = [
    ...Object.entries(artifacts).map(([name, artifact]) =>
      writeAtomically(join(outDir, `${name}.json`), JSON.stringify(artifact)),
    ),
    ...Object.entries(source.solidity ?? {}).flatMap(([prefix, folder]) =>
      filesUnder(join(dir, folder), '.sol').map((path) =>
        writeAtomically(join(testLibrariesDir, prefix, relative(join(dir, folder), path)), readFileSync(path)),
      ),
    ),
  ]
  const licenseFile = join(dir, 'LICENSE')
  const notice = [
    `## ${spec}`,
    `${Object.keys(artifacts).join(', ')}. Licence: ${source.license}.`,
    ...(existsSync(licenseFile) ? [`The package's licence file:\n\n~~~\n${readFileSync(licenseFile)}\n~~~`] : []),
  ].join('\n\n')
  return { outputs, notice }
}

async function locate(origin: ArtifactSource['package']): Promise<{ dir: string; spec: string }> {
  if (typeof origin === 'string') {
    const dir = join(root, 'node_modules', origin)
    return { dir, spec: `${origin}@${JSON.parse(readFileSync(join(dir, 'package.json'), 'utf8')).version}` }
  }
  const { fetchPackage } = await import('./fetch-package.ts')
  return { dir: await fetchPackage(origin), spec: `${origin.name}@${origin.version}` }
}
