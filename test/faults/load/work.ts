import { hash, randomUUID, X509Certificate } from 'node:crypto';
import { parseCertificate } from '@rootline/x509';
import { newRequest } from '../../support/api.ts';
import type { Target } from '../targets/target.ts';
import { completeOrder, registerPatiently } from './acme.ts';
import { type Caller, Setback } from './caller.ts';
import { type Certificate, type Ledger, TREES } from './ledger.ts';

const BATCH = 3;
const REASONS = { superseded: 4, cessationOfOperation: 5, keyCompromise: 1 } as const;

export const SIGNING_ACCOUNT = '/signing/accounts/faults';

export const crlPathOf = (pem: string) =>
  new URL(parseCertificate(new X509Certificate(pem).raw).crlUrls[0]!).pathname;

/** Each kind of work does one piece, notes what was acknowledged, and rejects with a `Setback` if it gives up. */
export async function prepareWork(target: Target, caller: Caller, ledger: Ledger) {
  const acme = await registerPatiently(target, caller);
  await caller.api('/signing/accounts', { name: 'faults' });
  await caller.api(`${SIGNING_ACCOUNT}/keys`, { name: 'releases' });
  const unrevoked: (Certificate & { isByAcme: boolean })[] = [];
  let named = 0;

  async function request() {
    const name = `host-${++named}.localhost`;
    return { name, csr: (await newRequest([name])).csr };
  }

  function receive(name: string, pem: string, proof?: { index: number; checkpoint: string }) {
    const serial = new X509Certificate(pem).serialNumber.toLowerCase();
    const place = proof && { index: proof.index, treeSize: Number(proof.checkpoint.split('\n')[1]) };
    if (proof) ledger.checkpoints.certificates.add(proof.checkpoint);
    ledger.certificates.push({ name, serial, pem, place });
    unrevoked.push({ name, serial, pem, isByAcme: !proof });
  }

  function repeated(path: string, body: object) {
    const key = randomUUID();
    return caller.patiently(() => caller.api(path, body, key));
  }

  async function revokeByAcme(pem: string, code: number) {
    const { status, body } = await acme.revoke(new X509Certificate(pem), code);
    if (status !== 200 && !body.type.endsWith(':alreadyRevoked'))
      throw new Error(`revokeCert answered ${status}: ${JSON.stringify(body)}`);
  }

  return {
    async order() {
      const { name, csr } = await request();
      const der = Buffer.from(csr.replaceAll(/-----.*-----/g, ''), 'base64');
      receive(name, (await completeOrder(acme, name, der)).toString());
    },

    async issue() {
      const { name, csr } = await request();
      const { certificate, proof } = await repeated('/certificates', { csr });
      receive(name, certificate, proof);
    },

    /** Nobody repeats it, so only its event can bring what it has stored to the log. */
    async 'issue once'() {
      const { name, csr } = await request();
      const { certificate, proof } = await caller.api('/certificates', { csr });
      receive(name, certificate, proof);
    },

    async batch() {
      const requests = await Promise.all(Array.from({ length: BATCH }, request));
      const [body, key] = [{ items: requests.map(({ csr }) => ({ csr })) }, randomUUID()];
      const { items } = await caller.patiently(() => caller.api('/certificates/batch', body, key));
      for (const [at, { certificate, refusal }] of items.entries()) {
        if (refusal) throw new Error(`an item of a batch was refused: ${JSON.stringify(refusal)}`);
        receive(requests[at]!.name, certificate.certificate, certificate.proof);
      }
    },

    async revoke() {
      // By ACME and by the API in turn, or else the newest.
      const isAcmesTurn = ledger.revocations.length % 2 === 0;
      const [victim] = unrevoked.splice(
        unrevoked.findLastIndex((one) => one.isByAcme === isAcmesTurn),
        1,
      );
      if (!victim) throw new Setback('nothing to revoke');
      const { serial, pem, isByAcme } = victim;
      const [reason, code] = Object.entries(REASONS)[ledger.revocations.length % 3]!;
      if (isByAcme) await revokeByAcme(pem, code);
      else await caller.patiently(() => caller.api(`/certificates/${serial}/revoke`, { reason }));
      const noted: Ledger['revocations'][number] = { serial, reason };
      ledger.revocations.push(noted);
      const crl = await caller.patiently(() => caller.get(crlPathOf(pem)));
      noted.isInNextCrl = crl.includes(serial, 0, 'hex');
    },

    async sign() {
      const digest = hash('sha256', randomUUID());
      const artifact = { name: 'app.tar.gz', digests: { sha256: digest } };
      const { id, bundle } = await repeated(`${SIGNING_ACCOUNT}/keys/releases/artifacts`, artifact);
      ledger.signatures.push({ id, digest, bundle });
      ledger.checkpoints.events.add(bundle.tlogProof.slice(bundle.tlogProof.indexOf('\n\n') + 2));
    },

    async 'add a device'() {
      ledger.devices.push((await caller.api('/devices', { serial: randomUUID() })).id);
    },

    async 'read checkpoints'() {
      for (const tree of TREES)
        ledger.checkpoints[tree].add((await caller.get(`/log/${tree}/checkpoint`)).toString());
    },
  };
}
