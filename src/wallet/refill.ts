import { randomUUID } from 'node:crypto'
import { encodeFunctionData } from 'viem'
import { entryPointAbi, paymasterAbi } from '../chain/abi/wallet.ts'
import { readBalances } from '../chain/balances.ts'
import { type Chain, requireChain } from '../chain/chain.ts'
import { entryPoint } from '../chain/deployment/wallet.ts'
import { settleAll } from '../chain/sender/track.ts'
import { paymasterDepositRange } from '../config/wallet.ts'
import { isSettled, succeeded } from '../domain/action.ts'
import { nativeToken } from '../domain/address.ts'
import { alert } from '../runtime/log.ts'
import { type Duty, loopDuty } from '../runtime/loop.ts'
import { actionsOf } from '../store/actions.ts'
import { endRefill, openRefills, type Refill, refillTopic, startRefill } from '../store/wallet/refills.ts'
import type { WalletDeps } from './deps.ts'

const depositGas = 100_000n

async function refillIfLow({ db, config, addresses, log }: WalletDeps, chain: Chain): Promise<void> {
  const { refillBelow, target } = paymasterDepositRange(config.wallet)
  const deposit = await chain.client.readContract({
    address: entryPoint,
    abi: entryPointAbi,
    functionName: 'balanceOf',
    args: [addresses.paymaster],
  })
  if (deposit >= refillBelow) return
  const value = target - deposit
  const [balance] = await readBalances(chain, [{ holder: chain.contracts.treasury, token: nativeToken }])
  const data = encodeFunctionData({ abi: paymasterAbi, functionName: 'deposit' })
  const calls = [{ to: addresses.paymaster, value, data }]
  const owner = `paymaster:${randomUUID()}`
  const action = { owner, name: 'deposit', chainId: chain.id, calls, gas: depositGas, once: true }
  if (!balance || !(await startRefill(db, action, balance, value)))
    alert(log, 'paymaster-low', { chainId: chain.id }, "The treasury cannot refill the paymaster's deposit")
}

async function endIfSettled({ db, chains }: WalletDeps, { chainId, owner }: Refill): Promise<void> {
  const [action] = await actionsOf(db, owner)
  if (!action || !isSettled(action)) return
  const holding = { chainId, holder: requireChain(chains, chainId).contracts.treasury, token: nativeToken }
  await endRefill(db, owner, holding, succeeded(action)?.blockNumber ?? 0)
}

/** Keeps the paymaster's deposit filled from the treasury. It reads a chain only after the paymaster was used there. */
export function refillDuty(deps: WalletDeps): Duty {
  const { db, chains, log } = deps
  const due = new Set<number>()
  return loopDuty({
    name: 'paymaster-deposit',
    log,
    intervalMs: 2000,
    wakeOn: (wake) => [
      db.listen(refillTopic, (chainId) => {
        due.add(Number(chainId))
        wake()
      }),
    ],
    async pass() {
      const open = await openRefills(db)
      const ready = [...chains.values()].filter(
        ({ id }) => !open.some(({ chainId }) => chainId === id) && due.delete(id),
      )
      await settleAll([
        ...open.map((refill) => endIfSettled(deps, refill)),
        ...ready.map((chain) => refillIfLow(deps, chain)),
      ])
    },
  })
}
