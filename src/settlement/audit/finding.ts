/** One way in which the database and the chains disagree. */
export type Finding = { subject: string; problem: string }
