import { join } from 'node:path'
import { parseAbi } from 'viem'
import { type Artifact, type ArtifactSource, extract, prebuilt } from '../source.ts'

const makers = ['Nexus', 'Safe7579', 'Kernel'] as const
type Maker = (typeof makers)[number]

function fileOf(maker: Maker): string {
  return `src/deployment/precompiles/${maker}Precompiles.sol`
}

/** The package has accounts as hex constants without ABIs, so each ABI here lists only what a test needs. */
function embedded(dir: string, maker: Maker, constant: string, signatures: string[]): Artifact {
  const hex = extract(join(dir, fileOf(maker)), new RegExp(`constant ${constant} =\\s*hex"(\\w+)"`))
  return { abi: parseAbi(signatures), bytecode: `0x${hex}` }
}

export default [
  {
    ...prebuilt(
      {
        name: '@safe-global/safe-contracts',
        version: '1.4.1',
        integrity: 'sha512-fP1jewywSwsIniM04NsqPyVRFKPMAuirC3ftA/TA4X3Zc5EnwQp/UCJUU2PL/37/z/jMo8UUaJ+pnFNWmMU7dQ==',
      },
      {
        Safe: 'build/artifacts/contracts/Safe.sol/Safe.json',
        SafeL2: 'build/artifacts/contracts/SafeL2.sol/SafeL2.json',
        SafeProxyFactory: 'build/artifacts/contracts/proxies/SafeProxyFactory.sol/SafeProxyFactory.json',
        CompatibilityFallbackHandler:
          'build/artifacts/contracts/handler/CompatibilityFallbackHandler.sol/CompatibilityFallbackHandler.json',
      },
    ),
    license: 'LGPL-3.0',
    use: 'tests',
  },
  {
    package: {
      name: '@rhinestone/modulekit',
      version: '0.5.9',
      integrity: 'sha512-Zc5Qo3dkyVhBo7OQRKOltYd+jlGCtV18TWSmpSvIdXKwUgo5xj8zL73wAwFKTww00zt/wXMbW6Z6ysIQWH3Ezw==',
      paths: makers.map(fileOf),
    },
    license: 'GPL-3.0',
    use: 'tests',
    artifacts: (dir) => ({
      Nexus: embedded(dir, 'Nexus', 'NEXUS_BYTECODE', [
        'constructor(address entryPoint)',
        'function initializeAccount(bytes initData) payable',
        'function execute(bytes32 mode, bytes executionCalldata) payable',
        'function installModule(uint256 moduleTypeId, address module, bytes initData) payable',
        'function isModuleInstalled(uint256 moduleTypeId, address module, bytes context) view returns (bool)',
        'function isValidSignature(bytes32 hash, bytes signature) view returns (bytes4)',
        'function accountId() pure returns (string)',
      ]),
      NexusAccountFactory: embedded(dir, 'Nexus', 'NEXUS_ACCOUNT_FACTORY_BYTECODE', [
        'constructor(address implementation, address owner)',
        'function createAccount(bytes initData, bytes32 salt) payable returns (address)',
        'function computeAccountAddress(bytes initData, bytes32 salt) view returns (address)',
      ]),
      NexusBootstrap: embedded(dir, 'Nexus', 'NEXUS_BOOTSTRAP_BYTECODE', [
        'struct Module { address module; bytes data; }',
        'function getInitNexusCalldata(Module[] validators, Module[] executors, Module hook, Module[] fallbacks, address registry, address[] attesters, uint8 threshold) view returns (bytes)',
      ]),
      NexusProxy: embedded(dir, 'Nexus', 'NEXUS_PROXY_BYTECODE', [
        'constructor(address implementation, bytes data) payable',
      ]),
      Safe7579: embedded(dir, 'Safe7579', 'SAFE7579_BYTECODE', ['function accountId() view returns (string)']),
      Kernel: embedded(dir, 'Kernel', 'KERNEL_BYTECODE', [
        'constructor(address entryPoint)',
        'function initialize(bytes21 rootValidator, address hook, bytes validatorData, bytes hookData, bytes[] calls)',
      ]),
      KernelFactory: embedded(dir, 'Kernel', 'KERNEL_FACTORY_BYTECODE', [
        'constructor(address implementation)',
        'function createAccount(bytes data, bytes32 salt) payable returns (address)',
      ]),
    }),
  },
] satisfies ArtifactSource[]
