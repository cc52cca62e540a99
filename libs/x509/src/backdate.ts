/** For a relying party whose clock is a little slow, Rootline's CA dates what it signs this much too early. */
export const BACKDATE_MS = 60_000;
