import { Option } from 'commander'
import { numberWithin } from './arguments.ts'

export type ListenOptions = { host?: string; port?: number }

export function hostOption(): Option {
  return new Option('--host <address>', 'listen here, whatever the config says').env('BELAY_HOST')
}

export function portOption(): Option {
  return new Option('--port <number>', 'listen on this port, whatever the config says')
    .env('BELAY_PORT')
    .argParser(numberWithin(0, 65_535, true))
}

export function listenAt<Server extends Required<ListenOptions>>(server: Server, options: ListenOptions): Server {
  return { ...server, host: options.host?.trim() || server.host, port: options.port ?? server.port }
}
