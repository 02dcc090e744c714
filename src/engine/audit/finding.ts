import { asBelayError } from '../../domain/errors.ts'
import { describeFailure } from '../../domain/failure.ts'

/** One way in which the database and the chains disagree. */
export type Finding = { subject: string; problem: string }

export type AuditOptions = {
  /** Unix milliseconds. Older blocks and older finished intents are left out. */
  sinceMs?: number
}

export function textOf({ subject, problem }: Finding): string {
  return `${subject} ${problem}`
}

export function withoutRepeats(findings: readonly Finding[]): Finding[] {
  return [...new Map(findings.map((finding) => [textOf(finding), finding])).values()]
}

/** A chain that is down is named in place of each of its rows. */
export function unchecked(subject: string, error: unknown): Finding {
  const known = asBelayError(error)
  const chainId = known?.code === 'chain-unavailable' && known.context.chainId
  const problem = `it could not be checked: ${describeFailure(error)}`
  return { subject: chainId ? `chain ${chainId}` : subject, problem }
}

/** A check that throws is a finding, and the others go on. */
export async function orUnchecked(subject: string, check: () => Promise<Finding[]>): Promise<Finding[]> {
  try {
    return await check()
  } catch (error) {
    return [unchecked(subject, error)]
  }
}
