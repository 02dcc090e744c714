import { contractVersions } from '../../src/domain/contract-version.ts'
import type { ConfigInput } from '../../src/layers/config.ts'
import { spawnServer } from '../support/process.ts'

/** The first is never killed, only frozen, so that its memory can be watched over the whole run. */
const roles = ['both', 'both', 'worker'] as const

/** Three real server processes on one database. */
export async function startCluster(config: ConfigInput, databaseUrl: string) {
  const crashes: string[] = []
  const alerts: Record<string, number> = {}
  let leader = 0
  const steps: { index: number; at: number }[] = []

  async function spawn(index: number) {
    // As in the middle of an upgrade, new accounts get one version or the other by the process that is asked.
    const contracts = { ...config.contracts, version: contractVersions[index % contractVersions.length] }
    const server = await spawnServer({ ...config, contracts }, { DATABASE_URL: databaseUrl }, [
      'serve',
      '--role',
      roles[index],
    ])
    const read = (text: string) => {
      if (text.includes('"job":"housekeeping"')) leader = index
      if (text.includes('Intent changed')) steps.push({ index, at: Date.now() })
      for (const [, name] of text.matchAll(/"alert":"([\w-]+)"/g)) alerts[name] = (alerts[name] ?? 0) + 1
    }
    read(server.output.stderr)
    server.child.stderr.on('data', read)
    void server.exited.then(({ stderr }) => {
      if (!stopping.has(server)) crashes.push(`Process ${index} ended by itself: ${stderr.slice(-1000)}`)
    })
    return server
  }

  type Member = Awaited<ReturnType<typeof spawnServer>>
  const stopping = new WeakSet<Member>()
  const kill = (member: Member) => stopping.add(member) && member.stop('SIGKILL')
  const members = await Promise.all(roles.map((_, index) => spawn(index)))

  return {
    members,
    crashes,
    alerts,
    /** The index of the process that last took a job that runs on one worker alone, as the senders do. */
    leader: () => leader,
    /** How often one process advanced an intent between two steps of another, too quickly for a handover and back. */
    overlaps: () =>
      steps.slice(2).filter(({ index, at }, first) => {
        const [before, between] = [steps[first], steps[first + 1]]
        return before.index === index && between.index !== index && at - before.at < 1000
      }).length,
    apiUrls: () => members.filter((_, index) => roles[index] !== 'worker').map((member) => member.url),
    async killAndRestart(index: number) {
      await kill(members[index])
      members[index] = await spawn(index)
    },
    async startAgain() {
      for (const [index, member] of (await Promise.all(roles.map((_, at) => spawn(at)))).entries())
        members[index] = member
    },
    stop: () => Promise.all(members.map(kill)),
  }
}

export type Cluster = Awaited<ReturnType<typeof startCluster>>
