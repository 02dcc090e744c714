import { availableParallelism } from 'node:os'
import { configDefaults, defineConfig } from 'vitest/config'
import { BaseSequencer, type TestSpecification } from 'vitest/node'

/** The chaos run spends minutes waiting for deadlines, so the other files should run beside it. */
class ChaosFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isChaos = ({ moduleId }: TestSpecification): number => Number(moduleId.endsWith('chaos.test.ts'))
    return (await super.sort(files)).sort((a, b) => isChaos(b) - isChaos(a))
  }
}

export default defineConfig({
  test: {
    include: ['src/**/*.test.ts', 'test/**/*.test.ts'],
    exclude: [...configDefaults.exclude, 'test/forks/**'],
    // The default leaves a core free, but most of a test's time goes to waiting for other processes.
    maxWorkers: Math.min(availableParallelism() + 1, 8),
    // test/support/setup.ts isolates the files at a fraction of the cost of a process for each.
    isolate: false,
    setupFiles: ['test/support/setup.ts'],
    globalSetup: ['test/support/left-out.ts'],
    experimental: { fsModuleCache: true, fsModuleCachePath: '.cache/vitest' },
    sequence: { sequencer: ChaosFirst },
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 60_000, interval: 25 } },
  },
})
