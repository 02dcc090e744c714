import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { packagePath } from '../../src/runtime/package-root.ts'

const commit = 'f6e24d3'
const cwd = packagePath()
const folder = packagePath('.cache', `release-${commit}`)

export const noRelease = `They need commit ${commit} from git history. In a shallow clone, run \`git fetch --unshallow\`.`

export const hasRelease = existsSync(folder) || spawnSync('git', ['cat-file', '-e', commit], { cwd }).status === 0

/** Its contracts and its dependencies are today's: `test/released.test.ts` holds the addresses. */
function unpack() {
  const partial = `${folder}.partial`
  rmSync(partial, { recursive: true, force: true })
  mkdirSync(partial, { recursive: true })
  const paths = ['src', 'drizzle', 'openapi', 'package.json']
  const archive = execFileSync('git', ['archive', commit, ...paths], { cwd, maxBuffer: 2 ** 26 })
  execFileSync('tar', ['-x', '-C', partial], { input: archive })
  for (const name of ['artifacts', 'dist']) symlinkSync(packagePath(name), join(partial, name))
  renameSync(partial, folder)
}

/** The first release's own code, from git history. */
export async function loadRelease() {
  if (!existsSync(folder)) unpack()
  const files = ['cli/wiring/server', 'cli/wiring/dev-project', 'config/schema', 'devnet/config', 'client/index']
  return Object.assign({}, ...(await Promise.all(files.map((file) => import(join(folder, 'src', `${file}.ts`))))))
}
