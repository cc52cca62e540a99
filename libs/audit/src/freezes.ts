import { toBase64 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import type { Discrepancy } from './discrepancies.ts';
import { eventProof } from './entries/events.ts';
import { Misbehaviour } from './misbehaviour.ts';
import { absence, type Pass } from './pass.ts';
import { trustOutdated } from './reading/catalogue.ts';
import { CLOCK_SKEW_MS, timeText } from './reading/heads.ts';

/** A frozen tree must end where its TreeFrozen event says. */
export async function* checkFreezes(pass: Pass): AsyncGenerator<Discrepancy | PkiError> {
  const { trees, state } = pass;
  const heads = trees.map(({ head }) => head);
  const freezes = state.ledger.freezes();
  for (const freeze of freezes) {
    const { frozen, size, root, successor } = freeze;
    const head = heads.find(({ tree }) => tree.name === frozen);
    if (head && head.size < size) {
      yield new PkiError(
        'AUDIT_CHECKPOINT_BEHIND',
        `${frozen} is served at size ${head.size}, but was frozen at size ${size}`,
      );
    } else if (head && (head.size > size || toBase64(head.root) !== root)) {
      throw new Misbehaviour(
        `${frozen} was frozen at size ${size}, but has signed another tree, of size ${head.size}`,
        {
          kind: 'freeze-broken',
          basis: 'signed',
          tree: frozen,
          checkpoints: [head.checkpoint],
          entries: [await eventProof(trees, freeze)],
        },
      );
    }
    if (!head?.tree.frozen || !heads.some(({ tree }) => tree.name === successor))
      throw trustOutdated(`the tree ${frozen} has been frozen, and ${successor} follows it`);
    // A restore excuses losses and waives witnesses, so trust.json's word for it is not enough.
    const { restoredAt } = head.tree;
    const isLogged = (restoredAt ?? 0) <= (state.ledger.restoreOf(frozen) ?? 0) + CLOCK_SKEW_MS;
    if (restoredAt !== undefined && !isLogged) {
      throw new Misbehaviour(
        `trust.json says that a restore froze ${frozen} at ${timeText(restoredAt)}, but its TreeFrozen event does not`,
        {
          kind: 'freeze-unlogged',
          basis: 'signed',
          tree: frozen,
          entries: [await eventProof(trees, freeze)],
        },
      );
    }
  }
  for (const { tree } of heads) {
    if (!tree.frozen || freezes.some(({ frozen }) => frozen === tree.name)) continue;
    const message = `trust.json says that ${tree.name} is frozen, but the log has no TreeFrozen event for it`;
    yield absence(
      pass,
      'events',
      { key: `freeze ${tree.name}`, message },
      { kind: 'freeze-unlogged', tree: tree.name },
    );
  }
}
