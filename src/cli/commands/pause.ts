import { Command } from 'commander'
import { setPaused } from '../../store/pause.ts'
import { jsonOption, printResult } from '../output.ts'
import { withExistingDatabase } from '../session.ts'

function switchTo(paused: boolean, text: string): (options: { json?: boolean }) => Promise<void> {
  return async (options) => {
    await withExistingDatabase((db) => setPaused(db, paused))
    printResult(options, { paused }, text)
  }
}

export const pauseCommand = new Command('pause')
  .description('Stop new quotes on every server, and let open intents finish')
  .addOption(jsonOption())
  .action(switchTo(true, 'Paused. Open intents go on to their end.'))

export const resumeCommand = new Command('resume')
  .description('Give quotes again after `belay pause`')
  .addOption(jsonOption())
  .action(switchTo(false, 'Quotes are given again.'))
