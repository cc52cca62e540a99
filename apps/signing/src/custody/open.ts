import { messageOf, PkiError } from '@rootline/errors';
import type { ServiceContext } from '@rootline/host';
import type { DeriveSecret } from '../keys/secrets.ts';
import { type Custodian, encryptedStore, STORE } from './custodian.ts';
import { Custody } from './custody.ts';
import { Hsm } from './hsm/hsm.ts';
import { pinGuard } from './hsm/pin-guard.ts';
import { Oracle } from './oracle/oracle.ts';
import { assertRules, expressionOf } from './rules.ts';

/** Checks the settings and logs in to every HSM. Oracles are not asked, since one may start after us. */
export async function openCustody(context: ServiceContext, deriveSecret: DeriveSecret): Promise<Custody> {
  const { config, database, logger } = context;
  const guard = pinGuard(database, deriveSecret);
  const hsms = Object.entries(config.hsms).map(([name, settings]) => new Hsm(name, settings, guard, logger));
  const oracles = Object.entries(config.oracles).map(
    ([name, settings]) => new Oracle(name, settings, logger),
  );
  const custodians = new Map<string, Custodian>([[STORE, encryptedStore]]);
  for (const custodian of [...hsms, ...oracles]) custodians.set(custodian.place, custodian);
  assertRules(
    config.keyCustody,
    new Map([...custodians].map(([place, { algorithms }]) => [place, algorithms])),
  );
  await compareWithKeys(context, [...custodians.keys()]);

  const custody = new Custody(custodians, config.keyCustody, logger);
  try {
    for (const hsm of hsms) await hsm.logIn();
    return custody;
  } catch (error) {
    await custody.close();
    // At a start the reader is the operator, who may know the cause.
    if (!(error instanceof PkiError) || error.cause === undefined) throw error;
    throw new PkiError(error.code, `${error.message}: ${messageOf(error.cause)}`);
  }
}

async function compareWithKeys(
  { config, database, logger }: ServiceContext,
  configured: string[],
): Promise<void> {
  const rows = await database.query<{ place: string }>(
    'SELECT DISTINCT unnest(places) AS place FROM signing.keys',
  );
  const used = rows.map(({ place }) => place);
  const wanted = [STORE, ...used, ...config.keyCustody.map((rule) => rule.in)];
  const idle = configured.find((place) => !wanted.includes(place));
  if (idle) {
    throw new PkiError(
      'SETTING_INVALID',
      `${idle} holds no key and would get none; name it in a rule of ROOTLINE_KEY_CUSTODY, or remove it.`,
    );
  }
  for (const place of used.filter((one) => !configured.includes(one)))
    logger.warn({ place }, 'keys live in a place that is not configured, and cannot sign');

  // Before a first start has made the keys, no rule has matched one.
  for (const { keys } of used.length > 0 ? config.keyCustody : []) {
    const matched = await database.query('SELECT FROM signing.keys WHERE name ~ $1 LIMIT 1', [
      expressionOf(keys),
    ]);
    if (matched.length === 0) logger.warn({ keys }, 'a custody rule matches no key so far');
  }
}
