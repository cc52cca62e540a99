// Violations to plant in the evidence of a real run. The checker must name each.
import type { TreeName } from '../load/ledger.ts';
import type { Invariant } from './check.ts';
import type { Evidence } from './inspect.ts';

/** Spoils one thing, and gives words that the finding must have. */
type Plant = (evidence: Evidence) => string;
export type Plants = Partial<Record<Invariant, Record<string, Plant>>>;

function remove<Item>(items: Item[], fits: (item: Item) => boolean) {
  items.splice(0, items.length, ...items.filter((item) => !fits(item)));
}

const withProof = ({ ledger }: Evidence) => ledger.certificates.find(({ place }) => place)!;
const eventOf = ({ trees }: Evidence, type: string) =>
  trees.events.entries.findLast((one) => one.type === type)!;

/** Keeps only the first checkpoint that was served of each tree, and gives the size of this one's. */
function firstServed({ ledger }: Evidence, tree: TreeName) {
  for (const notes of Object.values(ledger.checkpoints))
    for (const note of [...notes].slice(1)) notes.delete(note);
  return Number([...ledger.checkpoints[tree]][0]!.split('\n')[1]);
}

const inTree = (tree: TreeName): Record<string, Plant> => ({
  [`a fork of ${tree}`](evidence) {
    const size = firstServed(evidence, tree);
    evidence.trees[tree].leafHashes[size - 1] = Buffer.alloc(32);
    return `${tree} has forked at or before ${size}`;
  },
  [`lost entries of ${tree}`](evidence) {
    const size = firstServed(evidence, tree);
    evidence.trees[tree].leafHashes.length = size - 1;
    return `${tree} has shrunk from ${size}`;
  },
  [`an unsigned checkpoint of ${tree}`](evidence) {
    const size = firstServed(evidence, tree);
    const notes = evidence.ledger.checkpoints[tree];
    notes.add([...notes][0]!.replace(`\n${size}\n`, `\n${size + 1}\n`));
    return `a checkpoint of ${tree} does not verify`;
  },
});

const lostEvent = (type: string): Record<string, Plant> => ({
  [`a lost ${type}`](evidence) {
    const lost = eventOf(evidence, type);
    remove(evidence.trees.events.entries, (one) => one === lost);
    return `the events tree lacks ${type}`;
  },
});

export const PLANTS: Required<Plants> = {
  'every certificate that a client received is stored': {
    'a lost certificate'(evidence) {
      const { serial } = withProof(evidence);
      evidence.fingerprints.delete(serial);
      return `${serial} is not stored`;
    },
    'other bytes under its serial'({ ledger, fingerprints }) {
      const [first, second] = ledger.certificates;
      fingerprints.set(first!.serial, fingerprints.get(second!.serial)!);
      return `${first!.serial} is stored as another certificate`;
    },
  },
  'every certificate that a client received is logged': {
    'a missing entry'(evidence) {
      const { serial } = withProof(evidence);
      remove(evidence.trees.certificates.entries, (one) => one.serial === serial);
      return `${serial} is not in the log`;
    },
    'an entry that has moved'(evidence) {
      evidence.trees.certificates.entries.shift();
      return `${withProof(evidence).serial} has moved`;
    },
    'a proof under too early a checkpoint'(evidence) {
      const { serial, place } = withProof(evidence);
      place!.treeSize = place!.index;
      return `${serial} was released before it was logged`;
    },
  },
  'no serial repeats': {
    'among those received'({ ledger: { certificates } }) {
      return `${(certificates[1]!.serial = certificates[0]!.serial)} was received twice`;
    },
    'in the inventory': ({ inventory }) =>
      `${(inventory[1]!.serial = inventory[0]!.serial)} was stored twice`,
    'in the log'({ trees: { certificates } }) {
      return `${(certificates.entries[1]!.serial = certificates.entries[0]!.serial)} was logged twice`;
    },
  },
  'a repeated request is carried out once': {
    'a second certificate'(evidence) {
      const { name, place } = withProof(evidence);
      const { entries } = evidence.trees.certificates;
      entries.push({ ...entries[place!.index]!, serial: '01' });
      return `${name} has two certificates`;
    },
    'a second signature'({ signatures, ledger }) {
      const { id, digest } = ledger.signatures[0]!;
      signatures.push({ ...signatures.find((one) => one.id === id)!, id: 'another' });
      return `${digest} was signed twice`;
    },
  },
  'every acknowledged revocation stands': {
    'one that the API has forgotten'({ ledger, inventory }) {
      const { serial } = ledger.revocations[0]!;
      inventory.find((one) => one.serial === serial)!.revocationReason = null;
      return `the API does not give ${serial}`;
    },
    'one that the CRL lacks'({ ledger, crl }) {
      const { serial } = ledger.revocations[0]!;
      crl.delete(serial);
      return `the CRL does not give ${serial}`;
    },
    'another reason in OCSP'({ ledger, ocsp }) {
      const { serial } = ledger.revocations[0]!;
      ocsp.set(serial, 'affiliationChanged');
      return `OCSP does not give ${serial}`;
    },
    'a stale CRL'({ ledger }) {
      return `the next CRL lacked ${Object.assign(ledger.revocations[0]!, { isInNextCrl: false }).serial}`;
    },
  },
  'every acknowledged signature and device stands': {
    'a lost signature'({ ledger, signatures }) {
      ledger.signatures.length = 1;
      const { id } = ledger.signatures[0]!;
      remove(signatures, (one) => one.id === id);
      return `${id} is not stored`;
    },
    'a lost device'({ ledger, devices }) {
      ledger.signatures.length = 1;
      remove(devices, (id) => id === ledger.devices[0]);
      return `${ledger.devices[0]} is not stored`;
    },
    "another artifact's bundle"({ ledger: { signatures } }) {
      signatures[0]!.bundle = signatures.splice(1)[0]!.bundle;
      return `the bundle of ${signatures[0]!.id} does not verify`;
    },
  },
  'all checkpoints ever served are consistent': { ...inTree('certificates'), ...inTree('events') },
  'every event arrived': {
    ...lostEvent('CertificateRevoked'),
    ...lostEvent('SignatureMade'),
    ...lostEvent('AdministrativeAct'),
    'a stored certificate that nobody received or logged'({ inventory }) {
      inventory.push({ serial: '01', revocationReason: null });
      return '01 is stored, and was never logged';
    },
    'an event logged twice'(evidence) {
      const event = eventOf(evidence, 'SignatureMade');
      evidence.trees.events.entries.push(event);
      return `SignatureMade ${event.data.id} 2 times`;
    },
    'an event whose change was undone': ({ devices }) =>
      `AdministrativeAct ${devices.pop()}, which is not stored`,
  },
  'a fault shows only as a 503 or a failed connection': {
    'a 500'({ ledger }) {
      ledger.surprises.push('/api/v1/certificates answered 500');
      return 'answered 500';
    },
  },
  'every fault took hold, and all work went on after it': {
    'a run without faults'({ ledger }) {
      ledger.faults.length = 0;
      return 'there was no fault';
    },
    'a fault without effect'({ ledger }) {
      return `nothing shows that "${Object.assign(ledger.faults[0]!, { bite: '' }).kind}" took hold`;
    },
    'work that stopped'({ ledger }) {
      ledger.faults[0]!.workAfter.revoke = 0;
      return `no "revoke" was acknowledged after "${ledger.faults[0]!.kind}"`;
    },
  },
};

export const KAFKA_PLANTS: Plants = {
  'every event arrived': {
    'an issuance that Kafka lacks'(evidence) {
      const { serial } = withProof(evidence);
      remove(evidence.kafka!, ({ key, type }) => key === serial && type === 'CertificateIssued');
      return `Kafka lacks CertificateIssued ${serial}`;
    },
    'a revocation that Kafka lacks'(evidence) {
      const { id, data } = eventOf(evidence, 'CertificateRevoked');
      remove(evidence.kafka!, (record) => record.id === id);
      return `Kafka lacks CertificateRevoked ${data.serial}`;
    },
    'a dead letter'({ kafka }) {
      kafka!.push({ ...kafka![0]!, topic: 'rootline.dead-letters' });
      return 'is a dead letter';
    },
  },
};
