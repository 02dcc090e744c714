import { readdirSync, readFileSync } from 'node:fs'
import { type Abi, decodeErrorResult, type Hex, isHex, parseAbi } from 'viem'
import { packagePath } from '../../runtime/package-root.ts'

export type Revert = { name: string; args: readonly unknown[] }

/** Errors of tokens and vaults built on OpenZeppelin, which users' calls often meet. */
const commonErrors = parseAbi([
  'error ERC20InsufficientBalance(address sender, uint256 balance, uint256 needed)',
  'error ERC20InsufficientAllowance(address spender, uint256 allowance, uint256 needed)',
  'error ERC4626ExceededMaxDeposit(address receiver, uint256 assets, uint256 max)',
])

/** How a Modular Account v2 and its permission modules refuse a key. They are not among our artifacts. */
const modularErrors = parseAbi([
  'error PreUserOpValidationHookReverted(bytes24 hook, bytes reason)',
  'error PreExecHookReverted(bytes24 hook, bytes reason)',
  'error ValidationFunctionMissing(bytes4 selector)',
  'error AddressNotAllowed()',
  'error SelectorNotAllowed()',
  'error ExceededTokenLimit()',
  'error ExceededNativeTokenLimit()',
])

let knownErrors: Abi | undefined

function loadErrors(): Abi {
  const declared = ['belay', 'vendor'].flatMap((folder) =>
    readdirSync(packagePath('artifacts', folder))
      .filter((file) => file.endsWith('.json'))
      .flatMap((file): Abi => JSON.parse(readFileSync(packagePath('artifacts', folder, file), 'utf8')).abi ?? []),
  )
  return [...commonErrors, ...modularErrors, ...declared.filter((item) => item.type === 'error')]
}

export function decodeRevert(data: Hex): Revert | undefined {
  knownErrors ??= loadErrors()
  try {
    const { errorName, args = [] } = decodeErrorResult({ abi: knownErrors, data })
    return { name: errorName, args }
  } catch {
    return undefined
  }
}

/** The string of a Solidity `require` or `revert("…")`, for contracts that have no typed errors. */
export function revertString(data: Hex): string | undefined {
  const revert = decodeRevert(data)
  return revert?.name === 'Error' ? String(revert.args[0]) : undefined
}

const longestDescription = 400

/** Revert data in words, with the reasons that it wraps. */
export function describeRevert(data: Hex): string {
  if (data === '0x') return 'reverted without a reason, or ran out of gas'
  const revert = decodeRevert(data)
  if (!revert) return `reverted with unknown data ${data.slice(0, 138)}`
  const [first, second] = revert.args
  if (revert.name === 'Error') return String(first).slice(0, longestDescription)
  if (revert.name === 'CallFailed' && isHex(second)) return `call ${first} failed: ${describeRevert(second)}`
  if (revert.name.endsWith('HookReverted') && isHex(second)) return `a hook refused: ${describeRevert(second)}`
  return `${revert.name}(${revert.args.join(', ')})`.slice(0, longestDescription)
}
