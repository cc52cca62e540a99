import { ADMINISTRATIVE_ACT } from '@rootline/contracts';
import { type EventRecord, newEvent } from './event.ts';

/** `action` is a noun and a verb, such as `issuer.rotate`, and `subject` names what it was done to. */
export function administrativeAct(actor: string, action: string, subject: string): EventRecord {
  return newEvent(ADMINISTRATIVE_ACT, { actor, action, subject });
}
