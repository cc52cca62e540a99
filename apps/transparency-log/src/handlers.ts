import type { Handlers, LogService } from '@rootline/contracts';
import { sha256 } from '@rootline/crypto';
import { certificateEntryKey, encodeSct } from '@rootline/tlog';
import { ownSubmission } from './certificates/append.ts';
import { acceptChain } from './certificates/chains.ts';
import { submissionOf } from './certificates/entries.ts';
import { sctOf } from './certificates/scts.ts';
import { appendEvent } from './events/append.ts';
import type { Log } from './log.ts';
import { certificateTree, listTrees, treeNamed } from './tree/forest.ts';
import { toInclusionProof } from './tree/live-tree.ts';

export function logHandlers({
  context: { database },
  forest,
  issuers,
  arrivals,
  inTurn,
}: Log): Handlers<typeof LogService> {
  return {
    registerIssuer: ({ chain }) => issuers.register(chain).then(() => ({})),

    async appendCertificate({ certificate, issuerFingerprint }) {
      const included = await arrivals.track(certificateEntryKey(certificate), async () =>
        forest.certificates.append(
          await ownSubmission(issuers, 'certificate', certificate, issuerFingerprint),
        ),
      );
      return { proof: toInclusionProof(included) };
    },

    async appendPrecertificate({ precertificate, issuerFingerprint }) {
      const submission = await ownSubmission(issuers, 'precertificate', precertificate, issuerFingerprint);
      return {
        sct: encodeSct(
          await sctOf(database, submission.signed, await forest.certificates.append(submission)),
        ),
      };
    },

    async submitChain({ tree, chain, isPrecertificate }) {
      const type = isPrecertificate ? 'precertificate' : 'certificate';
      // Anyone can send a bad chain or a repeat, so these wait among the readers and need no writer.
      const { live, above, submission, earlier } = await inTurn(async () => {
        const live = await certificateTree(forest, tree);
        const { leaf, issuers: above } = acceptChain(type, chain, await issuers.acceptedRoots());
        const path = { issuer: above[0] ?? leaf, chainFingerprints: above.map(({ der }) => sha256(der)) };
        const submission = submissionOf(type, leaf.der, path);
        return { live, above, submission, earlier: await live.find(submission) };
      });
      if (!earlier) await issuers.keep(above);
      const included = earlier ?? (await live.append(submission));
      return { sct: encodeSct(await sctOf(database, submission.signed, included)) };
    },

    async appendEvent(request, { caller }) {
      const { included, entry } = await appendEvent(forest.events, request, caller);
      return { proof: toInclusionProof(included), entry };
    },

    async freezeTree({ name, actor }) {
      const live = await treeNamed(forest, name);
      const { successor, size } = await forest[live.tree.kind].freeze(live, actor);
      return { successor, size: BigInt(size) };
    },

    async listTrees() {
      const trees = (await listTrees(forest)).map(({ name, kind, frozen, restoredAt, keys }) => ({
        ...{ name, kind, frozen, restoredAt: restoredAt?.toISOString(), origin: keys.origin },
        ...{ ecdsaPublicKey: keys.ecdsa.spki, mlDsaPublicKey: keys.mlDsa.spki },
      }));
      return { trees };
    },
  };
}
