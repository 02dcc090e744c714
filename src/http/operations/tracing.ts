import { type Context, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api'
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http'
import { resourceFromAttributes } from '@opentelemetry/resources'
import { BatchSpanProcessor, NodeTracerProvider, TraceIdRatioBasedSampler } from '@opentelemetry/sdk-trace-node'
import type { MiddlewareHandler } from 'hono'
import { routePath } from 'hono/route'
import { timelineOf } from '../../domain/timeline.ts'
import type { HistoryEntry, IntentState } from '../../store/intents.ts'
import type { AppEnv } from '../app.ts'

export type Tracing = {
  traceRequest: MiddlewareHandler<AppEnv>
  /** Records the whole life of an intent that has ended as one span. */
  traceIntent(intent: IntentState, history: HistoryEntry[]): void
  close(): Promise<void>
}

function callerContext(traceparent = ''): Context {
  const [, traceId, spanId, flags = '0'] = /^00-([0-9a-f]{32})-([0-9a-f]{16})-([0-9a-f]{2})$/.exec(traceparent) ?? []
  if (!traceId || !spanId) return ROOT_CONTEXT
  return trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags: Number.parseInt(flags, 16), isRemote: true })
}

export function startTracing(endpoint: string, sampleRatio: number): Tracing {
  const url = new URL(endpoint)
  url.pathname = url.pathname.replace(/(\/v1\/traces)?\/*$/, '/v1/traces')
  const provider = new NodeTracerProvider({
    resource: resourceFromAttributes({ 'service.name': 'belay' }),
    sampler: new TraceIdRatioBasedSampler(sampleRatio),
    spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter({ url: url.href, timeoutMillis: 3000 }))],
  })
  const tracer = provider.getTracer('belay')

  return {
    // A span names the route's pattern and not the path, which may hold an API key.
    async traceRequest(c, next) {
      const span = tracer.startSpan(c.req.method, { kind: SpanKind.SERVER }, callerContext(c.req.header('traceparent')))
      await next()
      const [route, status] = [routePath(c), c.res.status]
      span.updateName(`${c.req.method} ${route}`).setAttributes({
        'http.request.method': c.req.method,
        'http.route': route,
        'http.response.status_code': status,
        'belay.trace_id': c.get('traceId'),
      })
      if (status >= 500) span.setStatus({ code: SpanStatusCode.ERROR })
      span.end()
    },

    traceIntent(intent, history) {
      const timeline = timelineOf(history, intent.destinationChainId)
      const { status, failureReason } = intent.progress
      const attributes = { 'belay.intent_id': intent.id, 'belay.project_id': intent.projectId, 'belay.status': status }
      const span = tracer.startSpan('intent', { startTime: new Date(intent.createdAt), attributes }, ROOT_CONTEXT)
      for (const { at, event, ...facts } of timeline) span.addEvent(event, facts, new Date(at))
      if (status !== 'COMPLETED') span.setStatus({ code: SpanStatusCode.ERROR, message: failureReason })
      span.end(new Date(intent.updatedAt))
    },

    close: () => provider.shutdown(),
  }
}
