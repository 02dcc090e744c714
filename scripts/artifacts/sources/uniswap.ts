import { join } from 'node:path'
import { runInNewContext } from 'node:vm'
import { type ArtifactSource, extract, prebuilt } from '../source.ts'

const permit2Factory = 'dist/cjs/src/contracts/factories/Permit2__factory.js'

export default [
  {
    package: {
      name: '@uniswap/uniswapx-sdk',
      version: '3.1.0',
      integrity: 'sha512-scWOSHC+bJosuZYGIX3rGTlApsEuwVKEdJ1PdHDzIpdJhOe14s4hSv3zAcbPBk9fk8b1oBjEerZeuLhI/HgcDQ==',
      paths: [permit2Factory],
    },
    license: 'MIT',
    use: 'shipped',
    artifacts: (dir) => ({
      Permit2: {
        // The ABI is a JavaScript literal, not JSON.
        abi: runInNewContext(extract(join(dir, permit2Factory), /^const _abi = (\[.*?^\]);/ms)),
        bytecode: extract(join(dir, permit2Factory), /^const _bytecode = "(0x\w+)"/m),
      },
    }),
  },
  {
    ...prebuilt(
      {
        name: '@uniswap/v3-core',
        version: '1.0.1',
        integrity: 'sha512-7pVk4hEm00j9tc71Y9+ssYpO6ytkeI0y7WE9P6UcmNzhxPePwyAxImuhVsTqWK9YFvzgtvzJHi64pBl4jUzKMQ==',
      },
      {
        UniswapV3Factory: 'artifacts/contracts/UniswapV3Factory.sol/UniswapV3Factory.json',
      },
    ),
    license: 'GPL-2.0-or-later (BUSL-1.1 until its change date in April 2023)',
    use: 'shipped',
  },
  {
    ...prebuilt(
      {
        name: '@uniswap/v3-periphery',
        version: '1.4.4',
        integrity: 'sha512-S4+m+wh8HbWSO3DKk4LwUCPZJTpCugIsHrWR86m/OrUyvSqGDTXKFfc2sMuGXCZrD1ZqO3rhQsKgdWg3Hbb2Kw==',
      },
      {
        NonfungiblePositionManager:
          'artifacts/contracts/NonfungiblePositionManager.sol/NonfungiblePositionManager.json',
        QuoterV2: 'artifacts/contracts/lens/QuoterV2.sol/QuoterV2.json',
      },
    ),
    license: 'GPL-2.0-or-later',
    use: 'shipped',
  },
  {
    ...prebuilt(
      {
        name: '@uniswap/swap-router-contracts',
        version: '1.3.1',
        integrity: 'sha512-mh/YNbwKb7Mut96VuEtL+Z5bRe0xVIbjjiryn+iMMrK2sFKhR4duk/86mEz0UO5gSx4pQIw9G5276P5heY/7Rg==',
      },
      {
        SwapRouter02: 'artifacts/contracts/SwapRouter02.sol/SwapRouter02.json',
      },
    ),
    license: 'GPL-2.0-or-later',
    use: 'shipped',
  },
] satisfies ArtifactSource[]
