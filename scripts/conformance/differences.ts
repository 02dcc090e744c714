import type { Difference } from './difference.ts'

/** Every way in which Belay knowingly departs from the vendor's specs. The check fails if one stops occurring. */
export const differences: Difference[] = []
