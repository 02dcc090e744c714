import { execFile } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { extract } from 'tar'
import { cacheDir, filesUnder, sha256 } from '../files.ts'
import type { PinnedPackage } from './source.ts'

const packagesDir = join(cacheDir, 'packages')

/**
 * Returns a folder with the wanted files of a package, and its LICENSE if it has one.
 * These packages are not installed because they would bring hundreds of megabytes of dependencies.
 */
export async function fetchPackage(pin: PinnedPackage): Promise<string> {
  const spec = `${pin.name}@${pin.version}`
  const dir = join(packagesDir, `${spec.replace('/', '+')}-${sha256(JSON.stringify(pin)).slice(0, 8)}`)
  if (existsSync(dir)) return dir

  mkdirSync(packagesDir, { recursive: true })
  const scratch = mkdtempSync(join(packagesDir, 'fetching-'))
  try {
    const tarball = await download(spec, scratch)
    const integrity = `sha512-${createHash('sha512').update(readFileSync(tarball)).digest('base64')}`
    if (integrity !== pin.integrity) throw new Error(`${spec} hashes to ${integrity}, not the pinned ${pin.integrity}`)
    await extract(
      { file: tarball, cwd: scratch },
      [...pin.paths, 'LICENSE'].map((path) => `package/${path}`),
    )
    const missing = pin.paths.filter((path) => !existsSync(join(scratch, 'package', path)))
    if (missing.length > 0) throw new Error(`${spec} has no ${missing.join(', ')}`)
    renameSync(join(scratch, 'package'), dir)
  } catch (error) {
    // Losing the race to a concurrent build is no failure.
    if (!existsSync(dir)) throw error
  } finally {
    rmSync(scratch, { recursive: true, force: true })
  }
  return dir
}

async function download(spec: string, into: string): Promise<string> {
  // An outer `npm pack --dry-run` or `npm install -g` hands its flags down through the environment.
  const flags = ['--prefer-offline', '--ignore-scripts', '--no-dry-run', '--no-global', '--loglevel=error']
  await promisify(execFile)('npm', ['pack', spec, ...flags, '--no-json', '--pack-destination=.'], {
    cwd: into,
    shell: process.platform === 'win32',
  })
  const [tarball] = filesUnder(into, '.tgz')
  if (!tarball) throw new Error(`npm pack ${spec} wrote no tarball`)
  return tarball
}
