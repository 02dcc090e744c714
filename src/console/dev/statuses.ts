import type { StatusReport } from '../../client/index.ts'

/** Reads an intent's event stream, which replays every status. `EventSource` could not send the API key. */
export async function streamStatuses(
  { apiKey, intentId }: { apiKey: string; intentId: string },
  onReport: (report: StatusReport) => void,
): Promise<void> {
  const response = await fetch(`intents/${intentId}/events`, { headers: { 'x-api-key': apiKey } })
  if (!response.ok || !response.body) throw new Error(`The status stream answered ${response.status}.`)
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader()
  let partial = ''
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (partial + chunk.value).split('\n')
    partial = lines.pop() ?? ''
    for (const line of lines) if (line.startsWith('data:')) onReport(JSON.parse(line.slice('data:'.length)))
  }
}
