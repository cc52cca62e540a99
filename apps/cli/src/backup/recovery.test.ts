import { mkdirSync, mkdtempSync, rmSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { concatBytes, fromHex } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import { encodeBundleEntry, encodeEventEntry } from '@rootline/tlog';
import { encodeCrlEntry, encodeName, signCrl } from '@rootline/x509';
import { expect, it, onTestFinished } from 'vitest';
import { openEvidence } from './evidence.ts';
import { recoverFrom } from './recovery.ts';

const BACKUP = Date.parse('2027-01-04T10:00:00Z');
const HOUR = 3_600_000;
const EVENTS = 'log/events/tile/entries/000.p/9';

function directoryWith(files: Record<string, string | Uint8Array>) {
  const home = mkdtempSync(join(tmpdir(), 'rootline-test-'));
  onTestFinished(() => rmSync(home, { recursive: true }));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(home, path)), { recursive: true });
    writeFileSync(join(home, path), content);
  }
  return home;
}

function event(id: string, type: string, data: any, { began = 1, logged = 1 } = {}) {
  const times = { time: new Date(BACKUP + began).toISOString(), loggedAt: BACKUP + logged };
  return encodeBundleEntry(
    encodeEventEntry({ id, source: '/rootline/ca', type: `rootline.events.v1.${type}`, data, ...times }),
  );
}

async function actsIn(directory: string) {
  const submit = async () => ({ certificates: 0, revocations: 0, withoutCertificate: 0, skipped: [] });
  const { laterActs } = await recoverFrom((await openEvidence([directory]))(new Date(BACKUP)), submit);
  return laterActs.map(({ data }) => data);
}

it('refuses evidence that is neither certificates, CRLs nor an export', async () => {
  const home = directoryWith({ 'notes.txt': 'notes', 'log/server.log': '' });
  await expect(openEvidence([join(home, 'notes.txt')])).rejects.toThrow(
    /notes.txt: it holds no CRL and no certificate/,
  );
  await expect(openEvidence([home])).rejects.toThrow(/is not the directory of a `rootline log export`/);
});

it.each([EVENTS, 'log/certificates/tile/data/000'])('refuses the tile %s with over 32 MiB', async (tile) => {
  const home = directoryWith({ [tile]: '' });
  truncateSync(join(home, tile), 32 * 2 ** 20 + 1);
  await expect(actsIn(home)).rejects.toThrow('exceeds the limit of 33554432 bytes');
});

it('lists an act that was under way during the backup, or is dated by a slow clock', async () => {
  const act = (id: string, times: object) => event(id, 'AdministrativeAct', { id }, times);
  const tile = concatBytes(
    act('earlier', { began: -HOUR, logged: -HOUR }),
    act('under-way', { began: -HOUR, logged: 1 }),
    act('slow-clock', { began: -60_000, logged: -60_000 }),
  );
  expect(await actsIn(directoryWith({ [EVENTS]: tile }))).toEqual([
    { id: 'under-way' },
    { id: 'slow-clock' },
  ]);
});

it('lists the logged revocations that no CRL takes back, and reads files that are links', async () => {
  const [listed, worsened, unlisted] = [
    { serial: '01', reason: 'superseded' },
    { serial: '02', reason: 'keyCompromise' },
    { serial: '03', reason: 'superseded' },
  ];
  const revokedAt = new Date(BACKUP);
  const crl = await signCrl(
    {
      issuer: { name: encodeName({ commonName: 'CA' }), keyId: new Uint8Array(20), algorithm: 'ecdsa-p256' },
      ...{ number: 1, thisUpdate: revokedAt, nextUpdate: new Date(BACKUP + HOUR) },
      entries: ['01', '02'].map((serial) =>
        encodeCrlEntry({ serial: fromHex(serial), revokedAt, reason: 'superseded' }),
      ),
    },
    { signer: await generateKey('ecdsa-p256') },
  );
  const tile = concatBytes(
    ...[listed, worsened, unlisted].map((data) => event(data.serial, 'CertificateRevoked', data)),
  );
  const home = directoryWith({ [EVENTS]: tile, 'crl/ca/stored': crl });
  symlinkSync('stored', join(home, 'crl/ca/0.crl'));
  expect(await actsIn(home)).toEqual([worsened, unlisted]);
});
