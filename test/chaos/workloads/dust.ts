import { setTimeout as sleep } from 'node:timers/promises'
import { encodeFunctionData, multicall3Abi, parseEther } from 'viem'
import { mint } from '../../../src/devnet/controls.ts'
import { multicall3Address } from '../../../src/domain/address.ts'
import { call, transferCall } from '../../deposits/fixtures.ts'
import { caip } from '../../support/blanc.ts'
import { arbitrum, balanceOf, base, newAccount, usdc } from '../../support/chains.ts'
import { patientClient } from '../patient-request.ts'
import { randomStream } from '../random.ts'
import type { Workload } from '../workload.ts'

const transfersPerBurst = 40

/** Bursts of the smallest possible transfers to a deposit address of the hostile project. None is worth any gas. */
export const dustWorkload: Workload = async (setting) => {
  const chain = setting.devnet.chain(base)
  const problems: string[] = []
  const ask = patientClient(setting, setting.apiKeys.hostile, randomStream(setting.seed, 'dust'), problems)
  const duster = newAccount()
  await mint(chain, 'ETH', duster.address, parseEther('10'))
  await mint(chain, 'USDC', multicall3Address, usdc(1))
  const send = await setting.wallets.open(chain, duster)
  let address: `0x${string}`
  let transfers = 0

  return {
    async drive() {
      const account = { salt: '0x02', target: { recipient: duster.address, chain: caip(arbitrum), token: 'USDC' } }
      address = (await ask((server) => call(server, '/register-managed', { account }))).body.evmDepositAddress
      const { to: target, data: callData } = transferCall(chain, 'USDC', address, 1n)
      const calls = Array(transfersPerBurst).fill({ target, callData, allowFailure: false })
      const data = encodeFunctionData({ abi: multicall3Abi, functionName: 'aggregate3', args: [calls] })
      for (; transfers < 2 * setting.size; transfers += transfersPerBurst)
        await Promise.all([send({ to: multicall3Address, data, gas: 1_000_000n }), sleep(2000)])
    },

    async verify() {
      const left = await balanceOf(chain, 'USDC', address)
      if (left !== BigInt(transfers)) problems.push(`Of ${transfers} units of dust, ${left} are at their address`)
      return { counts: { transfers }, problems }
    },
  }
}
