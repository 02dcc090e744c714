import { existsSync } from 'node:fs'
import { defineConfig } from 'vitest/config'
import usual from '../vitest.config.ts'

/** The rules of the code base, and the main job of each surface. */
const files = [
  'layout',
  'released',
  'api/main-job',
  'deposits/delivery',
  'wallet/calls',
  'webhooks/intent-status',
  'client/client',
  'console/api',
  'cli/dev',
].map((name) => `test/${name}.test.ts`)

const missing = files.filter((file) => !existsSync(file))
if (missing.length > 0) throw new Error(`The quick tests name files that are gone: ${missing.join(', ')}`)

export default defineConfig({
  test: {
    ...usual.test,
    include: ['src/**/*.test.ts', ...files],
    // The full run repeats these jobs on PostgreSQL.
    testNamePattern: /^(?!.*\bon postgres\b)/,
  },
})
