import { startConsole } from '../app.tsx'
import { SwapView } from './swap-view.tsx'

startConsole([{ name: 'swap', title: 'Swap', Content: SwapView }])
