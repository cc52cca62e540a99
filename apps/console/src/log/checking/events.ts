import { utf8 } from '@rootline/codec';
import { type Bundle, type Digests, parseStatement, verifyBundle, wantedDigests } from '@rootline/signatures';
import { leafHash, parseProofFile, type ProofFile, type Trust, verifyEventProof } from '@rootline/tlog';
import { pathOf } from '../proof/path.ts';
import { eventEntry } from '../reading/entries.ts';
import { compareWithLog, type Finding, headOfProof, inclusionChecks, joinChecks } from './finding.ts';

export async function checkEventProof(proof: ProofFile, trust: Trust): Promise<Finding> {
  const { tree, index, event } = verifyEventProof(proof, trust);
  const record = proof.extra as Uint8Array;
  const head = headOfProof(proof, trust);
  return {
    summary: 'The event that the proof holds is in the log.',
    tree,
    entry: eventEntry(index, record, event),
    path: pathOf(leafHash(record), proof, head),
    ...joinChecks(inclusionChecks(index, head), await compareWithLog(head)),
  };
}

/** By WebCrypto, which does not hold up the page. */
export async function digestsOf(artifact: Uint8Array<ArrayBuffer>, bundle: Bundle): Promise<Digests> {
  const digests: Digests = {};
  for (const name of wantedDigests(bundle))
    digests[name] = new Uint8Array(await crypto.subtle.digest(name.replace('sha', 'SHA-'), artifact)).toHex();
  return digests;
}

export async function checkBundle(
  bundle: Bundle,
  artifact: Digests | undefined,
  trust: Trust,
): Promise<Finding> {
  // Without the artifact its check is void, and the finding says so.
  const digests = artifact ?? parseStatement(bundle.statement).subject[0].digest;
  const { signer, subject, algorithm, postQuantum, attachments } = verifyBundle(bundle, { trust, digests });
  const logging = await checkEventProof(parseProofFile(utf8(bundle.tlogProof)), trust);
  const who = `${signer.account}/${signer.key}, version ${signer.version}`;
  const signed = Object.entries(subject.digest).map((digest) => digest.join(' '));
  const own = {
    checked: [
      `The ${algorithm} signature covers the statement, and is the one in the log’s entry.`,
      `When it was logged, the signer’s chain was valid for code signing, up to a root in your trust.json.`,
      postQuantum ? 'The signature and each link of the chain are post-quantum.' : [],
      attachments.length > 0
        ? `The attachments are exactly those that were signed: ${attachments.map(({ name }) => `“${name}”`).join(', ')}.`
        : [],
    ].flat(),
    unchecked: [
      `That “${signer.account}” is the signer whom you expect: a bundle of any account verifies.`,
      'Revocation. For that, run “rootline verify --fetch-crls”.',
    ],
  };
  const ofArtifact = artifact
    ? { checked: [`Your artifact has the signed digest, ${signed.join(' and ')}.`] }
    : { unchecked: [`The artifact: add it above, or compare it with ${signed.join(' and ')}.`] };
  return {
    ...logging,
    summary: artifact
      ? `Your artifact was signed as “${subject.name}” by ${who}.`
      : `An artifact named “${subject.name}” was signed by ${who}. No artifact was compared with it.`,
    ...joinChecks(ofArtifact, own, logging),
  };
}
