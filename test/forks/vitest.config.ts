import { configDefaults, defineConfig } from 'vitest/config'
import usual from '../../vitest.config.ts'

export default defineConfig({
  test: { ...usual.test, include: ['test/forks/*.test.ts'], exclude: configDefaults.exclude },
})
