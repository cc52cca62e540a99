import { LogService } from '@rootline/contracts';
import type { ServiceContext } from '@rootline/host';
import type { Orm } from '@rootline/store';
import type { GeneralName } from '@rootline/x509';
import { ExternalKeys } from './acme/external-keys.ts';
import { Issuance } from './certificates/issuance.ts';
import { CertificateRecords } from './certificates/records.ts';
import { PrismaClient } from './generated/client.ts';
import { IssuerBuilder } from './issuers/builder.ts';
import { openHierarchies } from './issuers/open.ts';
import { IssuerRegistry } from './issuers/registry.ts';
import { Profiles } from './profiles/profiles.ts';
import { serverNames } from './profiles/server-names.ts';
import { BlockedKeys } from './revocation/blocked-keys.ts';
import { Crls } from './revocation/crls.ts';
import { Shards } from './revocation/shards.ts';

/** The CA's parts. Its operations are functions of this, and leave it to their callers to say who may. */
export interface Authority {
  readonly context: ServiceContext;
  readonly orm: Orm<PrismaClient>;
  readonly records: CertificateRecords;
  readonly issuers: IssuerRegistry;
  readonly builder: IssuerBuilder;
  readonly issuance: Issuance;
  readonly profiles: Profiles;
  readonly blockedKeys: BlockedKeys;
  readonly shards: Shards;
  readonly crls: Crls;
  readonly externalKeys: ExternalKeys;
  /** Those of Rootline's own HTTPS. */
  readonly serverNames: readonly GeneralName[];
}

export async function openAuthority(context: ServiceContext): Promise<Authority> {
  const { database, config } = context;
  const orm = database.orm((options) => new PrismaClient(options));
  const records = new CertificateRecords(context);
  const issuers = new IssuerRegistry(context, orm);
  const blockedKeys = new BlockedKeys(database);
  const issuance = new Issuance(records, issuers, blockedKeys, context.client(LogService));
  const builder = new IssuerBuilder(context, issuers, issuance);
  const shards = new Shards(database);
  // These two check settings, and so come before anything is created.
  const settings = {
    profiles: new Profiles(config, issuers),
    serverNames: serverNames(context.publicUrl, config),
  };

  await openHierarchies(context, issuers, builder);
  return {
    context,
    orm,
    records,
    issuers,
    builder,
    issuance,
    blockedKeys,
    shards,
    crls: new Crls(context, shards),
    externalKeys: new ExternalKeys(context),
    ...settings,
  };
}
