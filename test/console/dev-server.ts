import { devConsoleFeature } from '../../src/cli/wiring/dev-console.ts'
import { createFeatures } from '../../src/cli/wiring/features.ts'
import { createApp } from '../../src/http/app.ts'
import { listen } from '../../src/http/listen.ts'
import type { World } from '../support/world.ts'

/** A second listener on the world's core, with what `belay dev` adds: open admin routes and the swap form. */
export async function serveAsDev({ core: guarded, devnet }: World) {
  const server = { ...guarded.config.server, openAdmin: true, port: 0 }
  const core = { ...guarded, config: { ...guarded.config, server } }
  const app = createApp({ corsOrigins: [], log: core.log })
  for (const feature of [devConsoleFeature(core, devnet), ...createFeatures(core)]) feature.api?.(app)
  return listen(app, server)
}
