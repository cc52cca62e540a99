import { z } from 'zod';
import * as acme from './acme.ts';
import * as callers from './callers.ts';
import * as certificates from './certificates.ts';
import * as web from './console.ts';
import * as custody from './custody.ts';
import * as devices from './devices.ts';
import { health } from './health.ts';
import * as issuers from './issuers.ts';
import * as log from './log.ts';
import * as recovery from './recovery.ts';
import * as reports from './reports.ts';
import * as signing from './signing.ts';
import { label, pageQuery, type Role, serial } from './values.ts';

export const API_PREFIX = '/api/v1';

/** `holder` is a client certificate that acts on itself, whatever its role. */
type Grantee = Role | 'holder';

export interface Route {
  readonly method: 'GET' | 'POST';
  /** Below `API_PREFIX`. */
  readonly path: string;
  readonly summary: string;
  readonly roles: readonly [Grantee, ...Grantee[]];
  readonly params?: z.ZodObject;
  /** The query of a GET, or the body of a POST. */
  readonly input: z.ZodObject;
  readonly output: z.ZodObject;
  readonly takesIdempotencyKey?: true;
  /** In place of the usual 256 KiB. */
  readonly maxBodyBytes?: number;
}

const nothing = z.strictObject({});
const bySerial = z.strictObject({ serial });
const byHierarchy = z.strictObject({ hierarchy: label });
const byId = z.strictObject({ id: label });
const byName = z.strictObject({ name: label });

/** Each operation of the CA, and who may call it over REST and gRPC alike. An issuer reaches only its own certificates. */
// prettier-ignore
export const CA_ROUTES = {
  whoami: {
    method: 'GET', path: '/whoami', roles: ['admin', 'auditor', 'issuer', 'signer', 'holder'],
    summary: 'Say whom the credentials name', input: nothing, output: callers.whoami,
  },
  issueCertificate: {
    method: 'POST', path: '/certificates', roles: ['admin', 'issuer'], takesIdempotencyKey: true,
    summary: 'Issue a certificate', input: certificates.issueRequest, output: certificates.certificate,
  },
  issueCertificates: {
    method: 'POST', path: '/certificates/batch', roles: ['admin', 'issuer'], takesIdempotencyKey: true,
    summary: 'Issue up to 100 certificates', input: certificates.batchRequest, output: certificates.batch,
  },
  searchCertificates: {
    method: 'GET', path: '/certificates', roles: ['admin', 'auditor', 'issuer'],
    summary: 'Search certificates', input: certificates.searchQuery, output: certificates.searchPage,
  },
  getCertificate: {
    method: 'GET', path: '/certificates/{serial}', params: bySerial, roles: ['admin', 'auditor', 'issuer', 'holder'],
    summary: 'Fetch a certificate with its chain, status and proof', input: nothing, output: certificates.certificate,
  },
  renewCertificate: {
    method: 'POST', path: '/certificates/{serial}/renew', params: bySerial, roles: ['admin', 'issuer', 'holder'], takesIdempotencyKey: true,
    summary: 'Issue again for the same names', input: certificates.renewRequest, output: certificates.certificate,
  },
  revokeCertificate: {
    method: 'POST', path: '/certificates/{serial}/revoke', params: bySerial, roles: ['admin', 'issuer', 'holder'],
    summary: 'Revoke a certificate', input: certificates.revokeRequest, output: certificates.revocation,
  },
  revokeInBulk: {
    method: 'POST', path: '/revocations', roles: ['admin'],
    summary: 'Revoke every leaf of a key, owner or issuer', input: certificates.bulkRevokeRequest, output: certificates.revocationCount,
  },
  getReport: {
    method: 'GET', path: '/report', roles: ['admin', 'auditor', 'issuer'],
    summary: 'Count valid leaves by owner', input: reports.reportQuery, output: reports.report,
  },
  getHealth: {
    method: 'GET', path: '/health', roles: ['admin', 'auditor'],
    summary: 'Check clocks, keys, expiries, the log and events', input: nothing, output: health,
  },
  listProfiles: {
    method: 'GET', path: '/profiles', roles: ['admin', 'auditor', 'issuer'],
    summary: 'List profiles', input: nothing, output: issuers.profileList,
  },
  listIssuers: {
    method: 'GET', path: '/issuers', roles: ['admin', 'auditor'],
    summary: 'List roots and issuing CAs', input: nothing, output: issuers.issuerList,
  },
  rotateIssuer: {
    method: 'POST', path: '/hierarchies/{hierarchy}/rotate', params: byHierarchy, roles: ['admin'],
    summary: 'Replace the issuing CA', input: issuers.rotateRequest, output: issuers.issuer,
  },
  rollRootOver: {
    method: 'POST', path: '/hierarchies/{hierarchy}/roll-over', params: byHierarchy, roles: ['admin'],
    summary: 'Replace the root, with a cross-certificate', input: nothing, output: issuers.issuer,
  },
  requestIssuer: {
    method: 'POST', path: '/hierarchies/{hierarchy}/request', params: byHierarchy, roles: ['admin'],
    summary: 'Make a CSR for an external CA to sign', input: issuers.issuerCsrRequest, output: issuers.issuerCsr,
  },
  completeIssuer: {
    method: 'POST', path: '/hierarchies/{hierarchy}/complete', params: byHierarchy, roles: ['admin'],
    summary: "Install the external CA's answer", input: issuers.completeRequest, output: issuers.issuer,
  },
  importIssuer: {
    method: 'POST', path: '/hierarchies/{hierarchy}/import', params: byHierarchy, roles: ['admin'],
    summary: 'Take over an existing CA', input: issuers.importRequest, output: issuers.issuer,
  },
  exportRootKeys: {
    method: 'POST', path: '/issuers/{name}/export', params: byName, roles: ['admin'],
    summary: "Export a root's keys, encrypted", input: issuers.exportRequest, output: issuers.exportedKeys,
  },
  takeRootOffline: {
    method: 'POST', path: '/issuers/{name}/offline', params: byName, roles: ['admin'],
    summary: "Destroy Rootline's copy of a root's keys; export them first", input: nothing, output: issuers.issuer,
  },
  bringRootOnline: {
    method: 'POST', path: '/issuers/{name}/online', params: byName, roles: ['admin'],
    summary: "Bring a root's keys back", input: issuers.onlineRequest, output: issuers.issuer,
  },
  listHeldKeys: {
    method: 'GET', path: '/custody/keys', roles: ['admin', 'auditor'],
    summary: "List the signing service's keys, and where each half lives", input: pageQuery, output: custody.heldKeyPage,
  },
  rotateMasterKey: {
    method: 'POST', path: '/custody/master-key/rotate', roles: ['admin'],
    summary: 'Seal the encrypted store under a new master key', input: nothing, output: custody.masterKeyRotation,
  },
  createApiKey: {
    method: 'POST', path: '/keys', roles: ['admin'],
    summary: 'Create an API key', input: callers.apiKeyRequest, output: callers.newApiKey,
  },
  listApiKeys: {
    method: 'GET', path: '/keys', roles: ['admin', 'auditor'],
    summary: 'List API keys', input: pageQuery, output: callers.apiKeyPage,
  },
  revokeApiKey: {
    method: 'POST', path: '/keys/{id}/revoke', params: byId, roles: ['admin'],
    summary: 'Revoke an API key', input: nothing, output: callers.apiKey,
  },
  createExternalKey: {
    method: 'POST', path: '/acme/external-keys', roles: ['admin'],
    summary: 'Create a key for ACME external account binding', input: acme.externalKeyRequest, output: acme.newExternalKey,
  },
  listExternalKeys: {
    method: 'GET', path: '/acme/external-keys', roles: ['admin', 'auditor'],
    summary: 'List external account keys', input: pageQuery, output: acme.externalKeyPage,
  },
  revokeExternalKey: {
    method: 'POST', path: '/acme/external-keys/{id}/revoke', params: byId, roles: ['admin'],
    summary: 'Revoke an external account key, which stops its accounts from ordering', input: nothing, output: acme.externalKey,
  },
  scheduleRenewal: {
    method: 'POST', path: '/acme/renewals', roles: ['admin'],
    summary: 'Pull renewal forward, and move the owners to another profile', input: acme.renewalRequest, output: acme.renewalOutcome,
  },
  listProfileMoves: {
    method: 'GET', path: '/acme/profile-moves', roles: ['admin', 'auditor'],
    summary: 'List the owners that were moved to another profile', input: pageQuery, output: acme.profileMovePage,
  },
  undoProfileMoves: {
    method: 'POST', path: '/acme/profile-moves/undo', roles: ['admin'],
    summary: 'Let owners have the profile that they order again', input: acme.undoMovesRequest, output: acme.undoneMoves,
  },
  describeCertificate: {
    method: 'GET', path: '/certificates/{serial}/details', params: bySerial, roles: ['admin', 'auditor', 'issuer', 'holder'],
    summary: 'Describe a certificate and its issuers, with their signatures', input: nothing, output: certificates.details,
  },
  getIssuanceHistory: {
    method: 'GET', path: '/report/issuance', roles: ['admin', 'auditor'],
    summary: 'Count the leaves that were issued on each day', input: reports.historyQuery, output: reports.history,
  },
  createConsoleLink: {
    method: 'POST', path: '/console/links', roles: ['admin'],
    summary: 'Create a one-time link that signs a user in to the console', input: web.linkRequest, output: web.link,
  },
  listConsoleUsers: {
    method: 'GET', path: '/console/users', roles: ['admin', 'auditor'],
    summary: "List the console's users", input: pageQuery, output: web.userPage,
  },
  removeConsoleUser: {
    method: 'POST', path: '/console/users/{name}/remove', params: web.byUser, roles: ['admin'],
    summary: 'Remove a user with its passkeys, links and sessions', input: nothing, output: web.user,
  },
  beginPasskey: {
    method: 'POST', path: '/console/passkeys/options', roles: ['admin', 'auditor'],
    summary: 'Begin adding a passkey for the signed-in user', input: nothing, output: devices.ceremony,
  },
  addPasskey: {
    method: 'POST', path: '/console/passkeys', roles: ['admin', 'auditor'],
    summary: 'Finish adding it', input: web.passkeyRequest, output: web.passkey,
  },
  listPasskeys: {
    method: 'GET', path: '/console/passkeys', roles: ['admin', 'auditor'],
    summary: "List the signed-in user's passkeys", input: nothing, output: web.passkeyList,
  },
  removePasskey: {
    method: 'POST', path: '/console/passkeys/{id}/remove', params: byId, roles: ['admin', 'auditor'],
    summary: 'Remove one, and end the sessions that it began', input: nothing, output: web.passkey,
  },
  freezeTree: {
    method: 'POST', path: '/log/trees/{name}/freeze', params: byName, roles: ['admin'],
    summary: 'Close a tree of the log for good, and begin the next', input: nothing, output: log.frozenTree,
  },
  listRestores: {
    method: 'GET', path: '/restores', roles: ['admin', 'auditor'],
    summary: 'List the restores from backups that were not shown to be current', input: nothing, output: recovery.restores,
  },
  recover: {
    method: 'POST', path: '/recoveries', roles: ['admin'], maxBodyBytes: recovery.MAX_RECOVERY_BYTES,
    summary: 'Take back certificates and revocations that a restore has lost', input: recovery.request, output: recovery.recovered,
  },
} as const satisfies Record<string, Route>;

/** Those of the signing service. To a signer, an account of which it is no member does not exist. */
// prettier-ignore
export const SIGNING_ROUTES = {
  createSigningAccount: {
    method: 'POST', path: '/signing/accounts', roles: ['admin'],
    summary: 'Create a signing account', input: signing.accountRequest, output: signing.account,
  },
  listSigningAccounts: {
    method: 'GET', path: '/signing/accounts', roles: ['admin', 'auditor', 'signer'],
    summary: 'List signing accounts', input: pageQuery, output: signing.accountPage,
  },
  getSigningAccount: {
    method: 'GET', path: '/signing/accounts/{account}', params: signing.byAccount, roles: ['admin', 'auditor', 'signer'],
    summary: 'Fetch a signing account with its usage', input: nothing, output: signing.account,
  },
  updateSigningAccount: {
    method: 'POST', path: '/signing/accounts/{account}', params: signing.byAccount, roles: ['admin'],
    summary: 'Change the members or the quota of an account, or disable it', input: signing.accountChange, output: signing.account,
  },
  createSigningKey: {
    method: 'POST', path: '/signing/accounts/{account}/keys', params: signing.byAccount, roles: ['admin', 'signer'],
    summary: 'Create a key, or return the like one that has this name', input: signing.keyRequest, output: signing.key,
  },
  listSigningKeys: {
    method: 'GET', path: '/signing/accounts/{account}/keys', params: signing.byAccount, roles: ['admin', 'auditor', 'signer'],
    summary: 'List the latest version of each key', input: nothing, output: signing.keyList,
  },
  getSigningKey: {
    method: 'GET', path: '/signing/accounts/{account}/keys/{key}', params: signing.byKey, roles: ['admin', 'auditor', 'signer'],
    summary: 'Fetch a public key and its certificate', input: signing.keyQuery, output: signing.key,
  },
  rotateSigningKey: {
    method: 'POST', path: '/signing/accounts/{account}/keys/{key}/rotate', params: signing.byKey, roles: ['admin', 'signer'],
    summary: 'Begin a new version of a key', input: signing.rotationRequest, output: signing.key,
  },
  signArtifact: {
    method: 'POST', path: '/signing/accounts/{account}/keys/{key}/artifacts', params: signing.byKey, roles: ['admin', 'signer'], takesIdempotencyKey: true, maxBodyBytes: signing.MAX_BUNDLE_BYTES,
    summary: 'Sign an artifact by its digests, with attachments', input: signing.artifactRequest, output: signing.signedArtifact,
  },
  signPayloads: {
    method: 'POST', path: '/signing/accounts/{account}/keys/{key}/payloads', params: signing.byKey, roles: ['admin', 'signer'], takesIdempotencyKey: true,
    summary: 'Sign small payloads, raw or as JWS or COSE_Sign1', input: signing.payloadsRequest, output: signing.signedPayloads,
  },
  signAsOracle: {
    method: 'POST', path: '/signing/accounts/{account}/keys/{key}/sign', params: signing.byKey, roles: ['admin', 'signer'],
    summary: 'Sign as a remote oracle, with a key made for that', input: signing.oracleRequest, output: signing.oracleAnswer,
  },
  verifyPayload: {
    method: 'POST', path: '/signing/accounts/{account}/keys/{key}/verify', params: signing.byKey, roles: ['admin', 'auditor', 'signer'],
    summary: 'Verify a raw signature or a token', input: signing.payloadCheck, output: signing.verifiedPayload,
  },
  listSignatures: {
    method: 'GET', path: '/signing/accounts/{account}/signatures', params: signing.byAccount, roles: ['admin', 'auditor', 'signer'],
    summary: 'List past signatures, the latest first', input: signing.signatureQuery, output: signing.signaturePage,
  },
  getSignature: {
    method: 'GET', path: '/signing/accounts/{account}/signatures/{id}', params: signing.bySignature, roles: ['admin', 'auditor', 'signer'],
    summary: 'Fetch a past signature with its attachments and proof', input: nothing, output: signing.pastSignature,
  },
  verifyBundle: {
    method: 'POST', path: '/signing/verify', roles: ['admin', 'auditor', 'issuer', 'signer'], maxBodyBytes: signing.MAX_BUNDLE_BYTES,
    summary: 'Verify a bundle of any account, revocation included', input: signing.bundleCheck, output: signing.verifiedBundle,
  },
} as const satisfies Record<string, Route>;

/** Those of the enrollment service. */
// prettier-ignore
export const DEVICE_ROUTES = {
  createDevice: {
    method: 'POST', path: '/devices', roles: ['admin'],
    summary: 'Add an approved device', input: devices.deviceRequest, output: devices.device,
  },
  listDevices: {
    method: 'GET', path: '/devices', roles: ['admin', 'auditor'],
    summary: 'List devices, the oldest first', input: devices.deviceQuery, output: devices.devicePage,
  },
  getDevice: {
    method: 'GET', path: '/devices/{id}', params: devices.byDevice, roles: ['admin', 'auditor'],
    summary: 'Fetch a device with its claims and certificates', input: nothing, output: devices.device,
  },
  updateDevice: {
    method: 'POST', path: '/devices/{id}', params: devices.byDevice, roles: ['admin'],
    summary: 'Change what a device is known by, or its names', input: devices.deviceChange, output: devices.device,
  },
  approveDevice: {
    method: 'POST', path: '/devices/{id}/approve', params: devices.byDevice, roles: ['admin'],
    summary: 'Let a pending or blocked device enroll', input: nothing, output: devices.device,
  },
  blockDevice: {
    method: 'POST', path: '/devices/{id}/block', params: devices.byDevice, roles: ['admin'],
    summary: 'Shut a device out, and revoke its certificates', input: nothing, output: devices.device,
  },
  importDevices: {
    method: 'POST', path: '/devices/import', roles: ['admin'], maxBodyBytes: devices.MAX_IMPORT_BYTES,
    summary: 'Approve the devices of a CSV file, all or none', input: devices.importRequest, output: devices.importOutcome,
  },
  createTicket: {
    method: 'POST', path: '/devices/tickets', roles: ['admin'],
    summary: 'Create a one-time ticket for a device', input: devices.ticketRequest, output: devices.newTicket,
  },
  listTickets: {
    method: 'GET', path: '/devices/tickets', roles: ['admin', 'auditor'],
    summary: 'List tickets', input: pageQuery, output: devices.ticketPage,
  },
  revokeTicket: {
    method: 'POST', path: '/devices/tickets/{id}/revoke', params: devices.byDevice, roles: ['admin'],
    summary: 'Revoke a ticket', input: nothing, output: devices.ticket,
  },
  beginKeyRegistration: {
    method: 'POST', path: '/devices/security-keys/options', roles: ['admin'],
    summary: 'Begin the WebAuthn registration of a security key', input: devices.registrationRequest, output: devices.ceremony,
  },
  registerSecurityKey: {
    method: 'POST', path: '/devices/security-keys', roles: ['admin'],
    summary: 'Finish that registration', input: devices.ceremonyResponse, output: devices.device,
  },
  beginKeyAssertion: {
    method: 'POST', path: '/devices/{id}/assertions/options', params: devices.byDevice, roles: ['admin'],
    summary: 'Begin a check that a security key is at hand', input: nothing, output: devices.ceremony,
  },
  verifyKeyAssertion: {
    method: 'POST', path: '/devices/{id}/assertions', params: devices.byDevice, roles: ['admin'],
    summary: 'Finish that check, which attests nothing', input: devices.ceremonyResponse, output: devices.assertionOutcome,
  },
} as const satisfies Record<string, Route>;

/** Those of the ACME server. */
// prettier-ignore
export const ACME_ROUTES = {
  listAcmeAccounts: {
    method: 'GET', path: '/acme/accounts', roles: ['admin', 'auditor'],
    summary: 'List ACME accounts, the latest first', input: pageQuery, output: acme.accountPage,
  },
  listAcmeFailures: {
    method: 'GET', path: '/acme/failures', roles: ['admin', 'auditor'],
    summary: 'List the challenges that have lately failed, the latest first', input: acme.failureQuery, output: acme.failureList,
  },
} as const satisfies Record<string, Route>;

export const ROUTES = { ...CA_ROUTES, ...ACME_ROUTES, ...SIGNING_ROUTES, ...DEVICE_ROUTES };

export type CaOperation = keyof typeof CA_ROUTES;
export type AcmeOperation = keyof typeof ACME_ROUTES;
export type SigningOperation = keyof typeof SIGNING_ROUTES;
export type DeviceOperation = keyof typeof DEVICE_ROUTES;
export type Routes = typeof ROUTES;
export type Operation = keyof Routes;

/** What a caller sends, beside the path. */
export type Input<Name extends Operation> = z.input<Routes[Name]['input']>;
export type Output<Name extends Operation> = z.output<Routes[Name]['output']>;
export type Params<Name extends Operation> = Routes[Name] extends { params: infer Schema }
  ? z.output<Schema>
  : unknown;
/** What an operation is given: the input, validated. */
export type Parsed<Name extends Operation> = z.output<Routes[Name]['input']>;
