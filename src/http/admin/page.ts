import type { Playground } from '../../console/wire.ts'
import type { App } from '../app.ts'
import { sendFile } from '../static-file.ts'

/** Every URL is relative, so that the page also works behind a path prefix. */
function page(script: string): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Belay</title>
<link rel="icon" href="console/icon.svg">
<link rel="stylesheet" href="console/console.css">
<script type="module" src="console/${script}"></script>
<noscript>The console needs JavaScript.</noscript>
<div id="console"></div>
</html>
`
}

/** Trusted types with no policy make the browser refuse to parse any string as markup. */
function contentSecurityPolicy(otherOrigins: readonly string[]): string {
  return [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    ['connect-src', "'self'", ...otherOrigins].join(' '),
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join('; ')
}

const commonHeaders = { 'cache-control': 'no-cache', 'x-content-type-options': 'nosniff' }

function mountFile(app: App, file: string, contentType: string): void {
  app.get(`/console/${file}`, (c) =>
    sendFile(c, ['artifacts', 'console', file], {
      ...commonHeaders,
      'content-type': `${contentType}; charset=utf-8`,
    }),
  )
}

function mountPage(app: App, script: string, otherOrigins: readonly string[]): void {
  const headers = {
    ...commonHeaders,
    'content-security-policy': contentSecurityPolicy(otherOrigins),
    'referrer-policy': 'no-referrer',
  }
  app.get('/console', (c) =>
    new URL(c.req.url).pathname.endsWith('/') ? c.redirect('../console') : c.html(page(script), 200, headers),
  )
  mountFile(app, script, 'text/javascript')
}

/** The page holds no data, so it needs no token. */
export function mountConsole(app: App): void {
  mountPage(app, 'console.js', [])
  mountFile(app, 'console.css', 'text/css')
  mountFile(app, 'icon.svg', 'image/svg+xml')
}

/** Mounted before `mountConsole`, it serves the page with the swap form, which may also reach the given chains. */
export function mountPlayground(app: App, playground: Playground): void {
  mountPage(
    app,
    'dev.js',
    playground.chains.map(({ rpcUrl }) => new URL(rpcUrl).origin),
  )
  app.get('/console/api/playground', (c) => c.json(playground))
}
