import { writeFileSync } from 'node:fs'
import { jsonSchemaOf } from '../src/config/json-schema.ts'
import { configSchema } from '../src/layers/config.ts'
import { packagePath } from '../src/runtime/package-root.ts'

writeFileSync(packagePath('config.schema.json'), `${JSON.stringify(jsonSchemaOf(configSchema), null, 2)}\n`)
