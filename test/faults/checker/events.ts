import type { Holdings } from './inspect.ts';

/** Each change that is stored, acknowledged or not, as `<type of its event> <subject>`. */
function changesIn({ inventory, signatures, devices }: Holdings) {
  return {
    issued: inventory.map(({ serial }) => `CertificateIssued ${serial}`),
    others: [
      ...inventory.filter((one) => one.revocationReason).map(({ serial }) => `CertificateRevoked ${serial}`),
      ...signatures.map(({ id }) => `SignatureMade ${id}`),
      ...devices.map((id) => `AdministrativeAct ${id}`),
    ],
  };
}

const changeOf = ({ type, data }: Holdings['trees']['events']['entries'][number]) =>
  `${type} ${data.serial ?? data.subject ?? data.id}`;

/** Every stored change has its event wherever that is due. */
export function* missingEvents(holdings: Holdings) {
  const { trees, inventory, kafka } = holdings;
  const { issued, others } = changesIn(holdings);

  // For a certificate whose caller was cut off, that is the work of its event.
  const logged = new Set(trees.certificates.entries.map(({ serial }) => serial));
  for (const { serial } of inventory)
    if (!logged.has(serial)) yield `${serial} is stored, and was never logged`;

  const inTree = new Set(trees.events.entries.map(changeOf));
  for (const change of others) if (!inTree.has(change)) yield `the events tree lacks ${change}`;

  if (!kafka) return;
  const keys = new Set(kafka.map(({ type, key }) => `${type} ${key}`));
  for (const change of issued) if (!keys.has(change)) yield `Kafka lacks ${change}`;
  const ids = new Set(kafka.map(({ id }) => id));
  for (const entry of trees.events.entries) if (!ids.has(entry.id)) yield `Kafka lacks ${changeOf(entry)}`;
}

/** Kafka may repeat an event. The events tree may not, nor tell of a change that was undone. */
export function* surplusEvents(holdings: Holdings) {
  const stored = new Set(changesIn(holdings).others);
  const ofTheLoad = holdings.trees.events.entries.filter(
    ({ type, data }) => type !== 'AdministrativeAct' || data.action === 'device.create',
  );
  for (const [change, entries] of Map.groupBy(ofTheLoad, changeOf)) {
    if (entries.length > 1) yield `the events tree has ${change} ${entries.length} times`;
    if (!stored.has(change)) yield `the events tree has ${change}, which is not stored`;
  }
  for (const { topic, type, key } of holdings.kafka ?? [])
    if (topic === 'rootline.dead-letters') yield `${type} ${key} is a dead letter`;
}
