import { createContext } from 'preact'
import { useContext } from 'preact/hooks'
import type { Overview } from './wire.ts'

export const Chains = createContext<Overview['chains']>([])

/** Old records may name a chain that has left the config. */
export function useChain(id: number): Overview['chains'][number] {
  return useContext(Chains).find((chain) => chain.id === id) ?? { id, name: `Chain ${id}` }
}
