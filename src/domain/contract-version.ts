/** The versions of Belay's contracts, oldest first. They run side by side. */
export const contractVersions = [1, 2] as const
export type ContractVersion = (typeof contractVersions)[number]

/** What a row or a config that names no version has. */
export const firstVersion: ContractVersion = 1
export const newestVersion = contractVersions.at(-1) as ContractVersion
