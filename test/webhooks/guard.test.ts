import { once } from 'node:events'
import { connect } from 'node:net'
import { Agent } from 'undici'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { checkWebhookUrl } from '../../src/webhooks/address-guard.ts'
import { guardedConnector, type Network } from '../../src/webhooks/network.ts'
import { post } from '../../src/webhooks/post.ts'
import { type Receiver, startReceiver } from './receiver.ts'

// The addresses here are only text. Whatever the guard decides, the injected connector dials the test's own receiver.
const publicV4 = '93.184.215.14'
const publicV6 = '2606:4700:4700::1111'
const privateV4 =
  '0.0.0.0 127.0.0.1 127.8.8.8 10.0.0.1 172.16.0.1 192.168.1.1 169.254.169.254 100.100.100.200 192.0.0.192 198.18.0.1 224.0.0.1 255.255.255.255 168.63.129.16'
const privateV6 = ':: ::1 fe80::1 fc00::1 fd00:ec2::254 fec0::1 ff02::1 2001:db8::1'
const embedded =
  '::ffff:127.0.0.1 ::ffff:a9fe:a9fe ::10.0.0.1 ::a00:1 ::ffff:0:a00:1 64:ff9b::a00:1 64:ff9b:1::a00:1 2002:a00:1:: 2001:0:a00:1::1'
const refused = [privateV4, privateV6, embedded].flatMap((list) => list.split(' '))
const urlOf = (address: string) => `https://${address.includes(':') ? `[${address}]` : address}/`

let receiver: Receiver
beforeAll(async () => {
  receiver = await startReceiver()
})
afterAll(() => receiver.stop())

function guard(answers: () => string[], allowLoopback = false) {
  const dialled: string[][] = []
  const network: Network = {
    resolve: async () => answers(),
    async connect(_target, addresses) {
      dialled.push(addresses)
      const socket = connect(receiver.port, '127.0.0.1')
      await once(socket, 'connect')
      return socket
    },
  }
  // No connection is kept, so every request meets the guard.
  const agent = new Agent({ connect: guardedConnector(network, { allowLoopback }), pipelining: 0 })
  onTestFinished(() => agent.destroy())
  const send = async (url = 'https://hooks.example.com/') =>
    (await post(agent, { url: new URL(url), headers: {}, body: Buffer.from('{}'), timeoutMs: 30_000 })).error ?? 'sent'
  return { dialled, send }
}

test('connects to exactly the public addresses that it judged', async () => {
  const { send, dialled } = guard(() => [publicV4, publicV6])
  expect([await send(), await send(urlOf(publicV6))]).toEqual(['sent', 'sent'])
  expect(dialled).toEqual([[publicV4, publicV6], [publicV6]])
})

test.each(refused)('refuses %s in a URL, as an answer and among public answers', async (address) => {
  expect(() => checkWebhookUrl(urlOf(address), { allowLoopback: true }, 'url')).toThrow('private or internal')
  for (const [answers, url] of [[[publicV4], urlOf(address)], [[address]], [[publicV4, address]]]) {
    const { send, dialled } = guard(() => answers, true)
    expect(await send(url)).toBe('ADDRESS_REFUSED')
    expect(dialled).toEqual([])
  }
})

test('judges a name again when its answer changes', async () => {
  const answers = [[publicV4], ['10.0.0.1'], []]
  const { send, dialled } = guard(() => answers.shift())
  expect([await send(), await send(), await send()]).toEqual(['sent', 'ADDRESS_REFUSED', 'ENOTFOUND'])
  expect(dialled).toEqual([[publicV4]])
})

test('admits plain HTTP to 127.0.0.1 alone, and only when told to', async () => {
  expect(await guard(() => []).send(receiver.url)).toBe('ADDRESS_REFUSED')
  const { send } = guard(() => ['127.0.0.1'], true)
  expect(await send(receiver.url)).toBe('sent')
  for (const host of ['localhost', '127.0.0.2', '[::1]', '10.0.0.1', 'example.com'])
    expect(await send(`http://${host}/`)).toBe('ADDRESS_REFUSED')
})

test.each([
  ...['2130706433', '0x7f.1', '017700000001', '127.1', 'LOCALHOST.', 'a.localhost', 'db', 'x.internal'].map((host) => [
    `https://${host}/`,
    'private or internal',
  ]),
  ['http://example.com', 'https://'],
  ['ftp://example.com', 'https://'],
  ['example.com', 'https://'],
  ['https://user:pass@example.com', 'password'],
  [`https://example.com/${'a'.repeat(2048)}`, '2048'],
])('refuses to store bad URL %#', (url, cause) => {
  expect(() => checkWebhookUrl(url, { allowLoopback: false }, 'url')).toThrow(cause)
})

test('stores one spelling of a URL', () => {
  expect(checkWebhookUrl(' HTTPS://Example.com:443/a?b=1#c\n', { allowLoopback: false }, 'url')).toBe(
    'https://example.com/a?b=1',
  )
})
