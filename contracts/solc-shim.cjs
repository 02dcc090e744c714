#!/usr/bin/env node
// Lets forge drive npm's solc as if it were the native compiler, so that nothing is downloaded.
const { json } = require('node:stream/consumers')

/** solc copies its input onto a small stack, which a whole project overflows. What the callback returns goes on the heap. */
function compile(input) {
  const sources = Object.fromEntries(Object.keys(input.sources).map((name) => [name, { urls: [name] }]))
  const read = (name) =>
    name in input.sources ? { contents: input.sources[name].content } : { error: 'File not found' }
  return require('solc').compile(JSON.stringify({ ...input, sources }), { import: read })
}

if (process.argv.includes('--version')) {
  // Forge asks on every run, and loading the compiler to answer would take a second.
  console.log(`Version: ${require('solc/package.json').version}+commit.00000000.Linux.g++`)
} else {
  json(process.stdin).then((input) => process.stdout.write(compile(input)))
}
