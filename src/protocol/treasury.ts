import {
  type Address,
  decodeEventLog,
  decodeFunctionData,
  decodeFunctionResult,
  encodeErrorResult,
  encodeFunctionData,
  getAbiItem,
  type Hex,
  parseAbi,
  toEventSelector,
  toFunctionSelector,
} from 'viem'
import type { TreasuryAction, TreasuryCodec } from '../chain/evm/contracts.ts'
import type { Call } from '../domain/order.ts'

// There is one Treasury, for every version of the other contracts.

export const treasuryAbi = parseAbi([
  'struct Call { address to; uint256 value; bytes data; }',
  'struct Action { bytes32 id; uint64 gas; bool once; Call[] calls; }',
  'struct Result { bool ok; uint256 gasUsed; bytes reason; }',
  'function run(Action[] actions) returns (Result[] results)',
  'function perform(Call[] calls)',
  'function setOperator(address key, bool allowed)',
  'function isOperator(address key) view returns (bool)',
  'function owner() view returns (address)',
  'function isDone(bytes32 actionId) view returns (bool)',
  'event ActionRun(bytes32 indexed id, bool ok, bytes reason)',
  'error AlreadyDone(bytes32 actionId)',
])

const abi = treasuryAbi
const runSelector = toFunctionSelector(getAbiItem({ abi, name: 'run' }))
const performSelector = toFunctionSelector(getAbiItem({ abi, name: 'perform' }))

export const treasuryCodec: TreasuryCodec = {
  run: (actions) => encodeFunctionData({ abi, functionName: 'run', args: [actions] }),
  runResults: (data) => decodeFunctionResult({ abi, functionName: 'run', data }),
  runTopic: toEventSelector(getAbiItem({ abi, name: 'ActionRun' })),
  runLog: ({ topics, data }) =>
    decodeEventLog({ abi, eventName: 'ActionRun', topics: topics as [Hex, Hex], data }).args,
  alreadyDone: (id) => encodeErrorResult({ abi, errorName: 'AlreadyDone', args: [id] }),
  owner: encodeFunctionData({ abi, functionName: 'owner' }),
  isOperator: (key) => encodeFunctionData({ abi, functionName: 'isOperator', args: [key] }),
  isDone: (id) => encodeFunctionData({ abi, functionName: 'isDone', args: [id] }),
}

export function setOperatorData(key: Address, allowed: boolean): Hex {
  return encodeFunctionData({ abi, functionName: 'setOperator', args: [key, allowed] })
}

/** The actions of a transaction. An owner that is a contract, such as a Safe, has them somewhere inside its own input. */
export function actionsIn(input: Hex): readonly TreasuryAction[] {
  try {
    const decoded = decodeFunctionData({ abi, data: `0x${input.slice(input.indexOf(runSelector.slice(2)))}` })
    return decoded.functionName === 'run' ? decoded.args[0] : []
  } catch {
    return []
  }
}

/** The calls that the treasury makes when it calls itself with this data. */
export function callsPerformedBy(data: Hex): readonly Call[] {
  const decoded = data.startsWith(performSelector) ? decodeFunctionData({ abi, data }) : undefined
  return decoded?.functionName === 'perform' ? decoded.args[0] : []
}
