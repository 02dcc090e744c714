import { Command } from 'commander'

export const policiesCommand = new Command('policies')
