import { type Node, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser'

export type Problem = { path: PropertyKey[]; message: string }
export type Variables = Readonly<Record<string, string | undefined>>

/** Spaces that come with text pasted from a web page, and that JSON does not count as spaces. */
const oddSpaces = /[\u00a0\u2007\u202f\u200b\ufeff]/g

function syntaxProblem(text: string, { error, offset }: ParseError): Problem {
  const lines = text.slice(0, offset).split(/\r\n|\r|\n/)
  const fault = printParseErrorCode(error)
    .replace(/(?<=[a-z])(?=[A-Z])/g, ' ')
    .toLowerCase()
  return { path: [], message: `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}: ${fault}` }
}

/** Reads JSON with comments, trims its strings, and puts variables in place of each `${NAME}` in them. */
export function readDocument(source: string, variables: Variables): { value: unknown; problems: Problem[] } {
  const text = source.replace(oddSpaces, ' ')
  const errors: ParseError[] = []
  const root = parseTree(text, errors, { allowTrailingComma: true })
  if (errors[0]) return { value: undefined, problems: [syntaxProblem(text, errors[0])] }
  const problems: Problem[] = []

  function substitute(template: string, path: PropertyKey[]): string {
    return template.replace(/\$\{\s*(\w+)\s*\}/g, (_match, name: string) => {
      const value = Object.hasOwn(variables, name) ? variables[name]?.trim() : undefined
      if (!value) problems.push({ path, message: `needs the variable ${name}. Set it in .env or the environment.` })
      return value ?? ''
    })
  }

  function read(node: Node | undefined, path: PropertyKey[]): unknown {
    const children = node?.children ?? []
    if (node?.type === 'string') return substitute(node.value, path).trim()
    if (node?.type === 'array') return children.map((child, index) => read(child, [...path, index]))
    if (node?.type !== 'object') return node?.value
    const entries = new Map<string, unknown>()
    for (const { children: [keyNode, valueNode] = [] } of children) {
      const key = String(keyNode?.value).trim()
      if (entries.has(key)) problems.push({ path: [...path, key], message: 'is given twice' })
      entries.set(key, read(valueNode, [...path, key]))
    }
    return Object.fromEntries(entries)
  }

  return { value: read(root, []), problems }
}
