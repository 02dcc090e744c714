import { readdir } from 'node:fs/promises'
import { basename } from 'node:path'
import { type Context, Hono } from 'hono'
import { packagePath } from '../../runtime/package-root.ts'
import { type App, type AppEnv, setHeader } from '../app.ts'
import { errorResponse } from '../intent-api/routes.ts'
import { findVersion, newestVersion, oldestVersion, versionError } from '../intent-api/versions.ts'
import { sendFile } from '../static-file.ts'
import { contentSecurityPolicy, docsPage, startScript, viewerFiles } from './page.ts'

/** The package's OpenAPI documents, the newest intent API first. */
async function documentNames(): Promise<string[]> {
  const files = (await readdir(packagePath('openapi'))).filter((file) => file.endsWith('.json')).sort()
  return [...new Set([newestVersion.name, ...files.map((file) => basename(file, '.json'))])]
}

async function chooseDocument(c: Context): Promise<string> {
  const inQuery = c.req.query('version')
  const given = (inQuery || c.req.header('x-api-version') || oldestVersion.name).trim().toLowerCase()
  const name = findVersion(given)?.name ?? (await documentNames()).find((known) => known === given)
  if (name) return name
  throw versionError(inQuery ? 'version' : 'x-api-version', 'The version is unknown.')
}

/** The OpenAPI documents and their interactive reference. They need no key. */
export function mountDocs(app: App): void {
  const docs = new Hono<AppEnv>().onError((error, c) => errorResponse(c, newestVersion, error))
  docs.get('/openapi.json', async (c) => {
    const path = ['openapi', `${await chooseDocument(c)}.json`]
    setHeader(c, 'vary', 'x-api-version')
    return sendFile(c, path, { 'content-type': 'application/json' })
  })
  docs.get('/docs', (c) =>
    new URL(c.req.url).pathname.endsWith('/')
      ? c.redirect('../docs')
      : c.html(docsPage, 200, { 'content-security-policy': contentSecurityPolicy }),
  )
  docs.get('/docs/start.js', async (c) =>
    c.body(startScript(await documentNames()), 200, { 'content-type': 'text/javascript; charset=utf-8' }),
  )
  for (const [file, contentType] of Object.entries(viewerFiles))
    docs.get(`/docs/${file}`, (c) =>
      sendFile(c, ['artifacts', 'docs', file], {
        'content-type': contentType,
        'cache-control': 'max-age=3600',
      }),
    )
  app.route('/', docs)
}
