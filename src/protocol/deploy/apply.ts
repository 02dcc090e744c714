import type { DeploymentClient, DeploymentStep } from './step.ts'

export type StepProgress = 'skipped' | 'sending' | 'done'

export type ApplyOptions = {
  client: DeploymentClient
  /** Sends the transactions in order from the treasury's owner, and resolves once all are mined. */
  send(transactions: DeploymentStep['transaction'][]): Promise<void>
  /** How many steps `send` gets at once. Above 1 it cannot estimate gas, since steps build on each other. */
  batchSize?: number
  onProgress?(step: DeploymentStep, progress: StepProgress): void
}

/** Applies the steps that are not done yet, so a run that broke off can simply be repeated. */
export async function applySteps(steps: DeploymentStep[], options: ApplyOptions): Promise<void> {
  const { client, send, batchSize = 1, onProgress } = options
  const notDone = async (batch: DeploymentStep[]): Promise<DeploymentStep[]> => {
    const done = await Promise.all(batch.map((step) => step.isDone(client)))
    return batch.filter((_, index) => !done[index])
  }

  for (let start = 0; start < steps.length; start += batchSize) {
    const batch = steps.slice(start, start + batchSize)
    const pending = await notDone(batch)
    for (const step of batch) onProgress?.(step, pending.includes(step) ? 'sending' : 'skipped')
    if (pending.length === 0) continue
    await send(pending.map((step) => step.transaction))
    // A mined transaction proves nothing: the treasury catches a failed action, and a call to no code succeeds.
    const [failed] = await notDone(pending)
    if (failed) throw new Error(`This step was mined but had no effect: ${failed.description}`)
    for (const step of pending) onProgress?.(step, 'done')
  }
}
