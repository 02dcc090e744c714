import { parseAbi } from 'viem'

/** ERC-3009 signs the receiver, so the token itself carries out a gasless deposit. */
export const erc3009Abi = parseAbi([
  'function transferWithAuthorization(address from, address to, uint256 value, uint256 validAfter, uint256 validBefore, bytes32 nonce, uint8 v, bytes32 r, bytes32 s)',
  'function authorizationState(address authorizer, bytes32 nonce) view returns (bool)',
])
