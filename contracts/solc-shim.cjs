#!/usr/bin/env node
// Lets forge drive npm's solc as if it were the native compiler, so that nothing is downloaded.
const { json } = require('node:stream/consumers')

/** The least that keeps the ABI coders of large structs within the stack. */
const barelyOptimized = { enabled: false, details: { yul: true, yulDetails: { optimizerSteps: 'u:' } } }

/** solc copies its input onto a small stack, which a whole project overflows. What the callback returns goes on the heap. */
function compile(input, selection, optimizer) {
  const sources = Object.fromEntries(Object.keys(input.sources).map((name) => [name, { urls: [name] }]))
  const read = (name) =>
    name in input.sources ? { contents: input.sources[name].content } : { error: 'File not found' }
  const settings = { ...input.settings, optimizer, outputSelection: Object.fromEntries(selection) }
  return JSON.parse(require('solc').compile(JSON.stringify({ ...input, sources, settings }), { import: read }))
}

/**
 * Optimizing the tests' own code would take most of the run. Only `src` is built as it ships, so a test must deploy
 * those contracts with `deployCode`: `new` would embed another build.
 */
function compileApart(input) {
  const { outputSelection, optimizer } = input.settings
  const selection = Object.keys(input.sources).map((name) => [
    name,
    outputSelection[name] ?? outputSelection['*'] ?? {},
  ])
  const ships = ([name]) => name.startsWith('src/')
  const shipped = compile(input, selection.filter(ships), optimizer)
  if (shipped.errors?.some(({ severity }) => severity === 'error')) return shipped
  const others = selection.filter((entry) => !ships(entry))
  const tests = compile(input, others, barelyOptimized)
  const shippedSources = Object.fromEntries(Object.entries(shipped.sources).filter(ships))
  return {
    errors: tests.errors,
    sources: { ...tests.sources, ...shippedSources },
    contracts: { ...tests.contracts, ...shipped.contracts },
  }
}

if (process.argv.includes('--version')) {
  // Forge asks on every run, and loading the compiler to answer would take a second.
  console.log(`Version: ${require('solc/package.json').version}+commit.00000000.Linux.g++`)
} else {
  json(process.stdin).then((input) => process.stdout.write(JSON.stringify(compileApart(input))))
}
