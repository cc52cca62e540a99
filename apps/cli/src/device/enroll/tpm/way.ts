import { bytesEqual } from '@rootline/codec';
import type { Certificate } from '@rootline/x509';
import { parseChoice } from '../../../input/choices.ts';
import { readCertificateFiles } from '../../../input/files.ts';
import { DEFAULT_TCTI, type EnrollFlags } from '../command.ts';
import type { Way } from '../way.ts';
import { ToolChannel } from './channel.ts';
import { EK_KINDS, type Endorsement, findEndorsement } from './endorsement.ts';
import { PURPOSES, TpmEnrollment } from './enrollment.ts';
import { currentChain, loadKept, loadOrCreate } from './kept.ts';
import { encodeKeyBlob } from './key-file.ts';
import { ATTESTATION_KEY, DEVICE_KEYS } from './templates.ts';
import { Tpm } from './tpm.ts';

type KeyType = keyof typeof DEVICE_KEYS;
const KEY_TYPES = Object.keys(DEVICE_KEYS) as KeyType[];

/** Left to itself, tpm2-tools would go on to try whatever listens on a simulator's port. */
export const tctiOf = (flag: string | undefined, env: NodeJS.ProcessEnv): string =>
  flag || env.TPM2TOOLS_TCTI || DEFAULT_TCTI;

export async function openTpm(flags: EnrollFlags): Promise<Way> {
  const kind = flags.ek === undefined ? undefined : parseChoice('--ek', flags.ek, EK_KINDS);
  const wanted =
    flags.keyType === undefined ? undefined : parseChoice('--key-type', flags.keyType, KEY_TYPES);
  const purposes = [
    ...new Set(flags.certificate?.map((text) => parseChoice('--certificate', text, PURPOSES))),
  ];
  const given = await readCertificateFiles(flags.ekCertificate ?? []);
  const typeOf = (leaf: Certificate | undefined): KeyType =>
    wanted ?? KEY_TYPES.find((type) => type === leaf?.publicKey.algorithm) ?? 'ecdsa-p256';

  const channel = new ToolChannel(tctiOf(flags.tcti, process.env));
  const tpm = new Tpm(channel);
  let found: Promise<Endorsement> | undefined;
  // Not for a run with nothing to do, since a chip may take long to derive its EK.
  const endorsement = (): Promise<Endorsement> => (found ??= findEndorsement(tpm, kind, given));

  return {
    name: 'tpm',
    id: async () => (await endorsement()).hash,

    async holds({ state }, leaf) {
      await using key = await loadKept(state, tpm, typeOf(leaf));
      if (!key || !bytesEqual(key.publicKey.spki, leaf.publicKey.spki)) return false;
      const chains = purposes.map((purpose) =>
        currentChain(state, purpose, purpose.endsWith('devid') ? key.publicKey : undefined),
      );
      return (await Promise.all(chains)).every(Boolean);
    },

    async obtain(site, leaf) {
      const type = typeOf(leaf);
      await using ak = await loadOrCreate(site.state, tpm, 'ak', ATTESTATION_KEY);
      await using key = await loadOrCreate(site.state, tpm, type, DEVICE_KEYS[type]);
      const enrollment = new TpmEnrollment(site, tpm, { endorsement: await endorsement(), ak, key });
      const issued = await (flags.inOrder ? enrollment.inOrder() : enrollment.byAkCertificate(purposes));
      return { ...issued, key: encodeKeyBlob(key.blob) };
    },

    [Symbol.asyncDispose]: () => channel[Symbol.asyncDispose](),
  };
}
