import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { type Browser, chromium } from 'playwright-core'

export const chromiumPath = (process.env.PATH ?? '')
  .split(delimiter)
  .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)))
  .find(existsSync)

export function launchChromium() {
  const quiet = ['quic', 'gpu', 'background-networking', 'component-update', 'sync'].map((part) => `--disable-${part}`)
  return chromium.launch({ executablePath: chromiumPath, args: ['--no-first-run', ...quiet] })
}

export const wide = { width: 1280, height: 800 }
export const narrow = { width: 360, height: 740 }

/** A fresh tab. `faults` gathers errors, policy violations, dialogs and requests to any origin but the given ones. */
export async function openTab(browser: Browser, origins: string[]) {
  const page = await browser.newPage({ viewport: wide })
  page.setDefaultTimeout(60_000)
  const faults: string[] = []
  const urls: string[] = []
  page.on('console', (message) => message.type() === 'error' && faults.push(message.text()))
  page.on('pageerror', (error) => faults.push(error.message))
  page.on('dialog', (dialog) => {
    faults.push(`A dialog opened: ${dialog.message()}`)
    return dialog.dismiss()
  })
  await page.route('**', (route) => {
    const url = route.request().url()
    urls.push(url)
    if (origins.includes(new URL(url).origin)) return route.continue()
    faults.push(`A request left the server: ${url}`)
    return route.abort()
  })
  await page.addInitScript(() =>
    addEventListener('securitypolicyviolation', (event) => console.error(`Violated ${event.violatedDirective}`)),
  )
  return { page, faults, urls }
}
