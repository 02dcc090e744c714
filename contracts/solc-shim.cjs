#!/usr/bin/env node
// Lets forge drive npm's solc as if it were the native compiler, so that nothing is downloaded.
if (process.argv.includes('--version')) {
  // Forge asks on every run, and loading the compiler to answer would take a second.
  console.log(`Version: ${require('solc/package.json').version}+commit.00000000.Linux.g++`)
} else {
  const input = require('node:stream/consumers').text(process.stdin)
  input.then((json) => process.stdout.write(require('solc').compile(json)))
}
