import type { Browser, Locator, Page } from 'playwright-core'
import { parseEther } from 'viem'
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { buildConsoleAssets } from '../../scripts/assets/console.ts'
import { buildDocsAssets } from '../../scripts/assets/docs.ts'
import { createProject } from '../../src/store/projects.ts'
import * as deposits from '../deposits/fixtures.ts'
import { arbitrum, balanceOf, base, usdc } from '../support/chains.ts'
import { spawnBelay } from '../support/process.ts'
import type { World } from '../support/world.ts'
import { startReceiver } from '../webhooks/receiver.ts'
import { chromiumPath, launchChromium, narrow, openTab } from './chromium.ts'
import { adminToken, runIntent, startGuardedWorld } from './fixtures.ts'

if (!chromiumPath) process.stderr.write("There is no Chromium on PATH, so the console's browser tests were left out.\n")

const markup = '<img src=x onerror=alert(1)>'
const unauthorized = expect.stringContaining('401')

describe.skipIf(!chromiumPath)('the console in Chromium', () => {
  let world: World
  let browser: Browser
  let tab: Awaited<ReturnType<typeof openTab>>

  beforeAll(async () => {
    const configure = ({ chains }) => {
      const origin = chains.find(({ id }) => id === base)
      origin.name = `Base${markup}`
      origin.explorerUrl = 'http://127.0.0.1/explorer/'
      origin.tokens.find(({ symbol }) => symbol === 'USDT').symbol = markup
    }
    await Promise.all([buildConsoleAssets(), buildDocsAssets()])
    browser = await launchChromium()
    world = await startGuardedWorld({ configure })
  })
  afterAll(() => Promise.all([browser?.close(), world?.stop()]))
  afterEach(async () => {
    await tab.page.close()
    expect(tab.faults).toEqual([])
  })

  async function signedIn(place = '') {
    tab = await openTab(browser, [world.url])
    await tab.page.addInitScript((token) => sessionStorage.setItem('belay-admin-token', token), adminToken)
    await tab.page.goto(`${world.url}/console#/${place}`)
    return tab.page
  }
  const go = (place: string) => tab.page.goto(`${world.url}/console#/${place}`)
  const see = (text: string | RegExp) => tab.page.getByText(text).first().waitFor()
  const rows = () => tab.page.locator('tbody tr')

  /** Takes faults that the test brought about, of which there must be some. */
  function expectFaults(like: unknown) {
    const faults = tab.faults.splice(0)
    expect(faults).toEqual(Array(Math.max(1, faults.length)).fill(like))
  }

  async function tabTo(page: Page, target: Locator) {
    await target.waitFor()
    for (let presses = 0; presses < 40; presses++) {
      if (await target.evaluate((element) => element === document.activeElement)) return
      await page.keyboard.press('Tab')
    }
    throw new Error(`The keyboard does not reach ${target}`)
  }

  test('asks for the token, keeps it out of URLs, and forgets it', async () => {
    tab = await openTab(browser, [world.url])
    const { page, urls } = tab
    await page.goto(`${world.url}/console/`)
    const field = page.getByLabel('Admin token')
    for (const wrong of ['wrong', 'ключ']) {
      await field.fill(wrong)
      await field.press('Enter')
      await see('That is not the admin token.')
    }
    await field.fill(` ${adminToken} `)
    await field.press('Enter')
    await see('No intents yet')
    await page.reload()
    await see('No intents yet')
    expect(await page.getByRole('link', { name: 'Swap' }).count()).toBe(0)
    await page.getByRole('button', { name: 'Sign out' }).click()
    await page.reload()
    await field.waitFor()
    expect([...urls, page.url()].join()).not.toContain(adminToken)
    expectFaults(unauthorized)
  })

  test('says when a view is empty, loading or out of date, and recovers', async () => {
    const page = await signedIn()
    const empty = { plots: 'No intents in this period', deposits: 'No deposits yet', webhooks: 'No deliveries yet' }
    for (const [place, text] of Object.entries({ ...empty, nowhere: 'There is no such page' })) {
      await go(place)
      await see(text)
    }
    const held = new Promise<() => Promise<void>>((resolve) =>
      page.route('**/api/intents', (route) => resolve(() => route.continue()), { times: 1 }),
    )
    await go('intents')
    await see('Loading…')
    await (await held)()
    await see('No intents yet')

    await page.context().setOffline(true)
    await see('The server cannot be reached. What you see may be out of date.')
    await page.context().setOffline(false)
    await page.getByRole('alert').waitFor({ state: 'detached' })
    expectFaults(expect.stringContaining('ERR_INTERNET_DISCONNECTED'))
  })

  test('shows intents as they come, and leads to a failure by keyboard alone', async () => {
    const page = await signedIn()
    await see('No intents yet')
    const project = await createProject(world.core.db, { name: `${markup}\u202e${'W'.repeat(30)}` })
    await runIntent(world, 'COMPLETED', project.id)
    const failed = await runIntent(world, 'FAILED')
    await expect.poll(() => rows().locator('.badge').allTextContents()).toEqual(['Failed', 'Completed'])

    await page.keyboard.press('/')
    await page.keyboard.type(failed.route.target.recipient)
    await page.keyboard.press('Enter')
    await expect.poll(() => rows().count()).toBe(1)
    await tabTo(page, page.getByRole('link', { name: 'Completed' }))
    await page.keyboard.press('Enter')
    await see('Nothing matches')
    await page.goBack()
    await tabTo(page, page.getByTitle(failed.id))
    await page.keyboard.press('Enter')

    await see(failed.progress.failureReason)
    const { txHash } = failed.progress.origins[0].refund
    const refund = page.getByRole('listitem').filter({ hasText: 'Refunded' })
    expect(await refund.getByRole('link').getAttribute('href')).toBe(`http://127.0.0.1/explorer/tx/${txHash}`)
    expect(await rows().filter({ hasText: 'Reverted' }).count()).toBe(1)

    await go('plots?range=hour')
    const volume = page.getByRole('slider', { name: 'Volume' })
    await tabTo(page, volume)
    const readings = []
    for (let step = 0; step < 4; step++) {
      readings.push(await volume.getAttribute('aria-valuetext'))
      await page.keyboard.press('ArrowLeft')
    }
    expect(readings).toContainEqual(expect.stringMatching(/: \$\d\d\.\d\d, 1 completed/))
  })

  test('shows a deposit and its deliveries, and resends one', async () => {
    const receiver = await startReceiver()
    onTestFinished(receiver.stop)
    await deposits.setUp(world, { webhookUrl: receiver.url })
    const { address } = await deposits.register(world)
    await deposits.transfer(world.chain(base), 'USDC', address, usdc(1234.5))
    const page = await signedIn('deposits?status=completed')
    await see('1,234.5 USDC')
    await page.getByLabel('Status').selectOption('failed')
    await see('Nothing matches')

    await go('webhooks?status=delivered')
    await expect.poll(() => rows().count()).toBe(3)
    await rows().filter({ hasText: 'deposit-received' }).getByRole('button').press('Enter')
    await see('is queued again')
    await expect.poll(() => receiver.requests[3]?.event.type).toBe('deposit-received')
  })

  test('keeps hostile text as text, and fits every view on a narrow screen', async () => {
    const page = await signedIn()
    await page.setViewportSize(narrow)
    await see(`${markup}\u202e`)
    const intent = (await rows().getByRole('link').first().getAttribute('href')).slice(2)
    const views = {
      intents: `${markup}\u202e`,
      [intent]: 'Quoted fees',
      inventory: 'Target 1,000,000,000',
      plots: 'Mean fill time',
      deposits: `Base${markup}`,
      webhooks: 'Resend',
    }
    for (const [place, text] of Object.entries(views)) {
      await go(place)
      await see(text)
      expect(await page.locator('main img').count(), place).toBe(0)
      expect(await page.evaluate(() => document.documentElement.scrollWidth), place).toBe(narrow.width)
    }
    await go('inventory')
    await page.getByText(markup, { exact: true }).waitFor()

    await go(`intents?q=${encodeURIComponent(`">${markup}`)}`)
    await see('Search by a whole id')
    expect(await page.getByRole('searchbox').inputValue()).toBe(`">${markup}`)
    expectFaults(expect.stringContaining('400'))
  })

  test('runs under a policy that stops inline code and markup', async () => {
    const page = await signedIn()
    await see('Intents')
    const outcome = await page.evaluate(() => {
      document.body.setAttribute('style', 'display: none')
      try {
        document.body.innerHTML = '<b>parsed</b>'
      } catch (error) {
        return [error.name, getComputedStyle(document.body).display]
      }
    })
    expect(outcome).toEqual(['TypeError', 'block'])
    await expect
      .poll(() => tab.faults)
      .toEqual(expect.arrayContaining(['Violated style-src-attr', 'Violated require-trusted-types-for']))
    tab.faults.length = 0
    const policy = (await fetch(`${world.url}/console`)).headers.get('content-security-policy')
    expect(policy).toMatch(/default-src 'none'; script-src 'self';.* connect-src 'self';/)
  })

  test('under belay dev, swaps with a development account and shows each status', async () => {
    const running = spawnBelay(['dev', '--port', '0', '--json'])
    onTestFinished(async () => void (await running.stop()))
    const dev = JSON.parse((await running.printed(/^.*\n/))[0])
    const [origin, destination] = [base, arbitrum].map((id) => dev.chains.find((chain) => chain.id === id))
    tab = await openTab(browser, [dev.url, ...dev.chains.map(({ rpcUrl }) => new URL(rpcUrl).origin)])
    const { page } = tab
    const { address } = dev.accounts[1]
    await page.goto(`${dev.url}/console`)
    await page.getByRole('link', { name: 'Swap' }).click()
    await page.getByLabel('Account').selectOption({ index: 1 })
    const amount = page.getByLabel('Amount to receive')
    const swap = async (text: string) => {
      await amount.fill(text)
      await amount.press('Enter')
      await page.getByRole('button', { name: 'Sign and send' }).press('Enter')
      await page.getByRole('button', { name: 'Get a quote' }).waitFor()
      expect(await page.getByRole('alert').allTextContents()).toEqual([])
    }
    const refusals = { '1,5': 'Enter an amount above zero', [`0.${'0'.repeat(18)}1`]: 'ETH has only 18 decimals' }
    for (const [text, refusal] of Object.entries(refusals)) {
      await amount.fill(text)
      await amount.press('Enter')
      await see(refusal)
    }

    await swap(' .25 ')
    expect(await page.locator('.timeline .badge').allTextContents()).toEqual(['Pending', 'Filled', 'Completed'])
    expect(await balanceOf(destination, 'ETH', address)).toBe(parseEther('100.25'))
    expect(await balanceOf(origin, 'USDC', address)).toBeLessThan(usdc(99_900))
    await see('Balance 100.25')

    await page.getByLabel('Pay with').selectOption('ETH on Base')
    await page.getByRole('combobox', { name: 'Receive' }).selectOption(`USDC on ${destination.name}`)
    await swap('50')
    expect(await balanceOf(destination, 'USDC', address)).toBe(usdc(100_050))
  })

  test('renders the API reference from this server alone', async () => {
    tab = await openTab(browser, [world.url])
    await tab.page.goto(`${world.url}/docs`)
    await tab.page.locator('.opblock-summary-path[data-path="/quotes"]').click()
    await see('Try it out')
  })
})
