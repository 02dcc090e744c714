import { join } from 'node:path'
import { type ArtifactSource, extract } from '../source.ts'

export default [
  {
    package: '@rhinestone/sdk',
    license: 'MIT',
    use: 'shipped',
    // An account's address depends on its proxy's creation code, so no stand-in will do for that.
    artifacts: (dir) => ({
      SdkNexusProxy: {
        abi: [],
        bytecode: extract(join(dir, 'dist/src/accounts/nexus.js'), /NEXUS_CREATION_CODE = '(\w+)'/),
      },
    }),
  },
] satisfies ArtifactSource[]
