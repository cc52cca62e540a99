import type { DescMessage, MessageShape } from '@bufbuild/protobuf';
import {
  AdministrativeActSchema,
  CertificateIssuedSchema,
  CertificateRevokedSchema,
  CredentialsRevokedSchema,
  DeviceEnrolledSchema,
  IdentityIssuedSchema,
  KeyCreatedSchema,
  SignatureMadeSchema,
  TreeFrozenSchema,
} from './generated/rootline/events/v1/events_pb.ts';

export const TOPICS = [
  'rootline.certificates',
  'rootline.keys',
  'rootline.identities',
  'rootline.administration',
  'rootline.signatures',
  'rootline.devices',
] as const;

export interface EventType<Schema extends DescMessage = DescMessage> {
  /** Its full protobuf name, which holds the version, is the event's type. */
  readonly schema: Schema;
  readonly topic: (typeof TOPICS)[number];
  /** It also becomes an entry of the events tree, which anyone may be able to read. */
  readonly isLogged?: true;
  /** Events of one topic and key are delivered in the order in which they were committed. */
  key(data: MessageShape<Schema>): string;
}

export const CERTIFICATE_ISSUED: EventType<typeof CertificateIssuedSchema> = {
  schema: CertificateIssuedSchema,
  topic: 'rootline.certificates',
  key: (data) => data.serial,
};

export const KEY_CREATED: EventType<typeof KeyCreatedSchema> = {
  schema: KeyCreatedSchema,
  topic: 'rootline.keys',
  key: (data) => data.name,
};

export const IDENTITY_ISSUED: EventType<typeof IdentityIssuedSchema> = {
  schema: IdentityIssuedSchema,
  topic: 'rootline.identities',
  key: (data) => data.holder,
};

export const CREDENTIALS_REVOKED: EventType<typeof CredentialsRevokedSchema> = {
  schema: CredentialsRevokedSchema,
  isLogged: true,
  topic: 'rootline.identities',
  key: (data) => data.holder,
};

export const CERTIFICATE_REVOKED: EventType<typeof CertificateRevokedSchema> = {
  schema: CertificateRevokedSchema,
  isLogged: true,
  topic: 'rootline.certificates',
  key: (data) => data.serial,
};

export const ADMINISTRATIVE_ACT: EventType<typeof AdministrativeActSchema> = {
  schema: AdministrativeActSchema,
  isLogged: true,
  topic: 'rootline.administration',
  key: (data) => data.subject,
};

export const TREE_FROZEN: EventType<typeof TreeFrozenSchema> = {
  schema: TreeFrozenSchema,
  isLogged: true,
  topic: 'rootline.administration',
  key: (data) => data.tree,
};

/** The signing service also logs it at once, and waits, before a signature leaves. */
export const SIGNATURE_MADE: EventType<typeof SignatureMadeSchema> = {
  schema: SignatureMadeSchema,
  topic: 'rootline.signatures',
  key: (data) => data.account,
  isLogged: true,
};

export const DEVICE_ENROLLED: EventType<typeof DeviceEnrolledSchema> = {
  schema: DeviceEnrolledSchema,
  isLogged: true,
  topic: 'rootline.devices',
  key: (data) => data.deviceId,
};
