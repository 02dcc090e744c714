import { Command } from 'commander'

export const rebalanceCommand = new Command('rebalance')
