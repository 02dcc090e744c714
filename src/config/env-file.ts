const assignment = /^(?:export\s+)?([A-Za-z_]\w*)\s*=(.*)$/
const quoted = /^(["'`])(.*?)\1\s*(?:#.*)?$/

function unquote(text: string): string | undefined {
  const value = text.trim()
  if (/^["'`]/.test(value)) return quoted.exec(value)?.[2]
  return /^[“”‘’]/.test(value) ? undefined : text.replace(/\s#.*$/, '').trim()
}

/** Reads NAME=value lines. An empty value counts as not set. Errors never quote a value, which may be a secret. */
export function parseEnvFile(text: string): Map<string, string> {
  const variables = new Map<string, string>()
  text.split(/\r\n|\r|\n/).forEach((rawLine, index) => {
    const line = rawLine.trim()
    if (line === '' || line.startsWith('#')) return
    const fault = (message: string): Error => new Error(`Line ${index + 1} of .env ${message}.`)
    const [, name, rest = ''] = assignment.exec(line) ?? []
    if (!name) throw fault('is not of the form NAME=value')
    const value = unquote(rest)
    if (value === undefined) throw fault(`has quotes around ${name} that do not match or are not plain quotes`)
    if (value === '') return
    if ((variables.get(name) ?? value) !== value) throw fault(`sets ${name} a second time, to another value`)
    variables.set(name, value)
  })
  return variables
}
