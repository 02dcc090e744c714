import { startConsole } from './app.tsx'

startConsole([])
