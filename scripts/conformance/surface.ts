import type { Devnet } from '../../src/devnet/devnet.ts'
import type { ConfigInput } from '../../src/layers/config.ts'
import type { World } from '../../test/support/world.ts'

export type CallOptions = {
  /** Values for the placeholders of the path. */
  params?: Record<string, string | number>
  query?: Record<string, string | number | boolean>
  body?: unknown
  /** On top of the API key and the surface's own. An empty value removes a header. */
  headers?: Record<string, string>
  /** The status that the server must answer. The default is any success. */
  expect?: number
}

/** Sends a request such as `GET /intents/{id}`, checks the reply against the spec, and gives its body. */
// biome-ignore lint/suspicious/noExplicitAny: the spec checks these bodies, and each caller reads other fields
export type Call = (operation: string, options?: CallOptions) => Promise<any>

/** Each file in `surfaces/` exports `surfaces`, a list of these. */
export type Surface = {
  /** A file in the folder of specs. */
  spec: string
  /** Where the spec's paths are served, if not at the root. */
  prefix?: string
  headers?: Record<string, string>
  /** Changes the config before the server starts. */
  configure?(config: ConfigInput, devnet: Devnet): unknown
  /** Must get a success and an error from every operation of the spec that `differences.ts` does not excuse. */
  exercise(call: Call, world: World): Promise<void>
}
