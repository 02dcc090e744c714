import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { packagePath } from '../src/runtime/package-root.ts'

const pages = readdirSync(packagePath('docs'), { recursive: true, encoding: 'utf8' })
  .filter((path) => path.endsWith('.md'))
  .map((path) => join('docs', path))
const files = ['README.md', ...pages]

const read = (file: string) => readFileSync(packagePath(file), 'utf8')
const proseOf = (file: string) => read(file).replace(/^```.*?^```/gms, '')
const captures = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map(([, captured]) => captured)

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(file: string) {
  return captures(proseOf(file), /^#+ (.+)/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  )
}

function leadsSomewhere(file: string, link: string) {
  const [path, anchor] = link.split('#')
  const target = path ? join(dirname(file), path) : file
  return existsSync(packagePath(target)) && (anchor === undefined || anchorsOf(target).includes(anchor))
}

test.each(files)('every relative link and anchor in %s leads somewhere', (file) => {
  const links = captures(proseOf(file), /\]\((?![a-z]+:)([^)\s]+)\)/g)
  expect(links.filter((link) => !leadsSomewhere(file, link))).toEqual([])
})

test.each(files)('every source path in %s exists', (file) => {
  // A path with a placeholder, such as src/layers/<name>, is checked up to the placeholder.
  const paths = captures(read(file), /(?<![\w/.-])(?:\.\.?\/)*((?:src|test|contracts|scripts|examples)\/[\w./-]*\w)/g)
  expect(paths.filter((path) => !existsSync(packagePath(path)))).toEqual([])
})

test("the README's tables list every page once", () => {
  const listed = captures(read('README.md'), /^\| \[[^\]]+\]\(([^)]+)\)/gm)
  expect(listed.sort()).toEqual([...pages].sort())
})
