// Starts a chain, prints its URL and waits to be killed.
import { startDevnet } from '../../src/devnet/devnet.ts'

const devnet = await startDevnet({ chainIds: [8453], deployBelay: false })
console.log(devnet.chain(8453).rpcUrl)
