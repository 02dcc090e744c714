import { describeFailure } from '../../domain/failure.ts'

export type Check = {
  name: string
  chainId?: number
  status: 'ok' | 'warn' | 'fail'
  detail: string
  /** How to fix it. */
  remedy?: string
}

export function ok(name: string, detail: string): Check {
  return { name, status: 'ok', detail }
}

export function warn(name: string, detail: string, remedy: string): Check {
  return { name, status: 'warn', detail, remedy }
}

export function fail(name: string, detail: string, remedy: string): Check {
  return { name, status: 'fail', detail, remedy }
}

export function okUnless(problems: Check[], name: string, detail: string): Check[] {
  return problems.length > 0 ? problems : [ok(name, detail)]
}

/** A check that throws has failed, and the others still run. */
export function attempt(name: string, remedy: string, run: () => Promise<Check[]>): Promise<Check[]> {
  return run().catch((error: unknown) => [fail(name, describeFailure(error), remedy)])
}
