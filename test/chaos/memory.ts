import { residentMb } from '../support/process.ts'
import type { Cluster } from './cluster.ts'

const ceilingMb = 300
const mostGrowth = 1.15

/** Samples every server's resident memory twice a second. */
export function watchMemory(cluster: Cluster) {
  const survivor: number[] = []
  let peakMb = 0
  const timer = setInterval(() => {
    const samples = cluster.members.map(({ child }) => residentMb(Number(child.pid)))
    peakMb = Math.max(peakMb, ...samples)
    survivor.push(samples[0])
  }, 500).unref()

  /** A heap takes a while to reach its working size, so the first half of a run, and all of a short one, shows no trend. */
  return function judge({ isLongRun }: { isLongRun: boolean }) {
    clearInterval(timer)
    const quarterPeaksMb = [0, 1, 2, 3].map((quarter) =>
      Math.max(0, ...survivor.slice((quarter * survivor.length) / 4, ((quarter + 1) * survivor.length) / 4)),
    )
    const problems = []
    if (peakMb === 0) problems.push('No memory sample could be taken')
    if (peakMb >= ceilingMb) problems.push(`A server used ${peakMb} MB, and the limit is ${ceilingMb}`)
    if (isLongRun && quarterPeaksMb[3] > mostGrowth * Math.max(...quarterPeaksMb.slice(0, 3)))
      problems.push(`Memory was still growing: ${quarterPeaksMb.join(', ')} MB by quarter`)
    return { peakMb, quarterPeaksMb, problems }
  }
}
