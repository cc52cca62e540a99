import type { Output } from './routes.ts';

export * from './routes.ts';
export type { SignedIn } from './console.ts';
export { MAX_IMPORT_BYTES } from './devices.ts';
export { MAX_ATTACHMENT_BYTES, MAX_BUNDLE_BYTES, SIGNING_ALGORITHMS } from './signing.ts';
export { label, problem, type Role, ROLES } from './values.ts';

export type Certificate = Output<'getCertificate'>;
export type CertificateSummary = Output<'searchCertificates'>['items'][number];
export type Report = Output<'getReport'>;
export type ReportCounts = Report['totals'];
export type HealthCheck = Output<'getHealth'>['checks'][number];
export type Profile = Output<'listProfiles'>['items'][number];
export type Issuer = Output<'rotateIssuer'>;
export type ApiKey = Output<'revokeApiKey'>;
export type NewApiKey = Output<'createApiKey'>;
export type Whoami = Output<'whoami'>;
export type ExternalKey = Output<'revokeExternalKey'>;
export type SigningAccount = Output<'getSigningAccount'>;
export type SigningKey = Output<'getSigningKey'>;
export type SignatureRecord = Output<'listSignatures'>['items'][number];
export type Device = Output<'getDevice'>;
export type DeviceSummary = Output<'listDevices'>['items'][number];
export type Ticket = Output<'revokeTicket'>;
export { MAX_RECOVERED_AT_ONCE, MAX_RECOVERY_BYTES } from './recovery.ts';
