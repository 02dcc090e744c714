import type { ArtifactSource } from '../source.ts'

const forgeStd = 'lib/v4-core/lib/forge-std/src'

export default [
  {
    // npm's own forge-std is too old for invariant tests. This package carries 1.9.3.
    package: {
      name: '@uniswap/v4-periphery',
      version: '1.0.3',
      integrity: 'sha512-JxLL0Djv9XcMvI2PatEnWrCrxuEaYNVhHxstndBOP+aJfh1XLg5ec8SDZ0xyoVfg2ElJTvuKpBgnu90bNValsg==',
      paths: [forgeStd],
    },
    license: 'MIT OR Apache-2.0',
    use: 'tests',
    solidity: { 'forge-std': forgeStd },
  },
] satisfies ArtifactSource[]
