import { join } from 'node:path'
import { type ArtifactSource, prebuilt, readArtifact } from '../source.ts'

const across = {
  name: '@across-protocol/contracts',
  version: '5.0.27',
  integrity: 'sha512-zp6BEBTDzRGEp7sNvvdRH4jBF2EuTI4RqFWVvhfkO28630Ow2hbCYeYiyTOjEOzAdqt+dn/sba9D9WirfwabWQ==',
}
const layerZero = {
  name: '@layerzerolabs/lz-evm-protocol-v2',
  version: '3.0.168',
  integrity: 'sha512-1m9uZDcROJrFjjFZ06J6kmXIqFoJ4r2VH95bL5wsKjkmffNrRYyxbTr2pael7EP8dcq55HpCKc9dg4G1SfTOVQ==',
}
const oapp = {
  name: '@layerzerolabs/oapp-evm',
  version: '0.4.1',
  integrity: 'sha512-eOoDepVSrUlVNIlnkH0Vd5Vt4lXBkSBh6Bb16vsLbaN9AryBjy4GDpsE7K4c8iWTFL9BiBXGsV7nJTkgqi+xRQ==',
}
const oft = {
  name: '@layerzerolabs/oft-evm',
  version: '4.0.1',
  integrity: 'sha512-GjjfnUbx77TnFFKALVRXJYb1bt1jvarcyyx/AQo6sZfJng5DIqzI9wDxEGlUz03tEnsS6ZOOLBsH+e/hYsruiA==',
}

/** The OFT is published as abstract source, which contracts/test/fixtures/bridges completes. */
function solidityOf(pin: typeof oft, license: string): ArtifactSource {
  return {
    package: { ...pin, paths: ['contracts'] },
    license,
    use: 'tests',
    solidity: { [`${pin.name}/contracts`]: 'contracts' },
  }
}

// For tests only: Across's and LayerZero's licences are not open source, so their bytecode stays out of the package.
export default [
  {
    ...prebuilt(across, {
      SpokePool: 'dist/evm/artifacts/Ethereum_SpokePool.sol/Ethereum_SpokePool.json',
      MulticallHandler: 'dist/evm/artifacts/MulticallHandler.sol/MulticallHandler.json',
    }),
    license: 'BUSL-1.1',
    use: 'tests',
  },
  {
    package: '@openzeppelin/contracts',
    artifacts: (dir) => ({ ERC1967Proxy: readArtifact(join(dir, 'build/contracts/ERC1967Proxy.json')) }),
    license: 'MIT',
    use: 'tests',
  },
  {
    ...prebuilt(layerZero, {
      EndpointV2: 'artifacts/contracts/EndpointV2.sol/EndpointV2.json',
      SimpleMessageLib: 'artifacts/contracts/messagelib/SimpleMessageLib.sol/SimpleMessageLib.json',
    }),
    license: 'LZBL-1.2',
    use: 'tests',
  },
  solidityOf(layerZero, 'LZBL-1.2'),
  solidityOf(oapp, 'MIT'),
  solidityOf(oft, 'MIT'),
] satisfies ArtifactSource[]
