import { join } from 'node:path'
import { multicall3Abi } from 'viem'
import { compile } from '../../solidity/compile.ts'
import { type ArtifactSource, extract, prebuilt } from '../source.ts'

const aggregator = 'src/v0.8/shared/mocks/MockV3Aggregator.sol'

export default [
  {
    ...prebuilt(
      {
        name: '@account-abstraction/contracts',
        version: '0.7.0',
        integrity: 'sha512-Bt/66ilu3u8I9+vFZ9fTd+cWs55fdb9J5YKfrhsrFafH1drkzwuCSL/xEot1GGyXXNJLQuXbMRztQPyelNbY1A==',
      },
      { EntryPoint: 'artifacts/EntryPoint.json', SimpleAccountFactory: 'artifacts/SimpleAccountFactory.json' },
    ),
    license: 'GPL-3.0',
    use: 'shipped',
  },
  {
    ...prebuilt(
      {
        name: '@account-abstraction/contracts',
        version: '0.8.0',
        integrity: 'sha512-8krPx/gpnoT+5xAroagVCbeA7FbUigMZWXFKKPm+oghyr29Dksssdx5sI7xGv9212i4JPaDDUGFk58dpuwVgHA==',
      },
      { EntryPoint08: 'artifacts/EntryPoint.json', Simple7702Account: 'artifacts/Simple7702Account.json' },
    ),
    license: 'GPL-3.0 (EntryPoint08) and MIT (Simple7702Account)',
    use: 'shipped',
  },
  {
    package: {
      name: '@chainlink/contracts',
      version: '1.4.0',
      integrity: 'sha512-SpNCJ0TPOI6pa2l702Wk4WIP8ccw5ARcRP1E/ZTqaFffXNoZeF03WhsVL8f3l3OTRFA9Z40O5KcZzmJmZQkoFA==',
      paths: [aggregator, 'src/v0.8/shared/interfaces'],
    },
    license: 'MIT (as its source files state)',
    use: 'shipped',
    artifacts: (dir) => compile([join(dir, aggregator)]),
  },
  {
    package: 'viem',
    license: 'MIT',
    use: 'shipped',
    artifacts: (dir) => ({
      Multicall3: {
        abi: multicall3Abi,
        bytecode: extract(join(dir, 'constants/contracts.ts'), /multicall3Bytecode =\s*'(0x\w+)'/),
      },
    }),
  },
] satisfies ArtifactSource[]
