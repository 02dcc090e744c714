/** What `belay init` writes, so that the vendors' clients get an answer before they give up. */
export const promptAnswers = {
  wallet: { confirmations: 1 },
  server: { sdkConfirmations: 1 },
} as const
