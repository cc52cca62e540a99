import { randomUUID } from 'node:crypto';
import type { CertificateSummary, Input, Operation, Output, Routes } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import { type ClientOptions, Transport } from './transport.ts';

export interface IssueOptions {
  /** A repeat with the same key gives the same certificate or signature. Without one, each call makes its own. */
  readonly idempotencyKey?: string | undefined;
}

/** A repeat of any other change would have a second effect, or be refused for the first one's. */
const REPEATABLE: readonly Operation[] = [
  'issueCertificate',
  'issueCertificates',
  'renewCertificate',
  'revokeCertificate',
  'revokeInBulk',
  'takeRootOffline',
  'revokeApiKey',
  'revokeExternalKey',
  'freezeTree',
  'recover',
  'updateSigningAccount',
  'createSigningKey',
  'signArtifact',
  'signPayloads',
  'verifyPayload',
  'verifyBundle',
  'updateDevice',
  'approveDevice',
  'blockDevice',
  'revokeTicket',
];

/**
 * Every method rejects with a `PkiError`. After `UNAVAILABLE`, a change may or may not have happened.
 *
 * @example
 * const client = new RootlineClient({ url, roots, apiKey });
 * const { certificate, chain } = await client.issueCertificate({ csr });
 */
export class RootlineClient implements Disposable {
  readonly #transport: Transport;

  constructor(options: ClientOptions) {
    this.#transport = new Transport(options);
  }

  readonly whoami = this.#route('whoami', 'GET /whoami');
  readonly issueCertificate = this.#route('issueCertificate', 'POST /certificates');
  readonly issueCertificates = this.#route('issueCertificates', 'POST /certificates/batch');
  readonly searchCertificates = this.#route('searchCertificates', 'GET /certificates');
  readonly getCertificate = this.#routeOf('getCertificate', 'GET /certificates/{serial}');
  readonly renewCertificate = this.#routeOf('renewCertificate', 'POST /certificates/{serial}/renew');
  readonly revokeCertificate = this.#routeOf('revokeCertificate', 'POST /certificates/{serial}/revoke');
  readonly revokeInBulk = this.#route('revokeInBulk', 'POST /revocations');
  readonly getReport = this.#route('getReport', 'GET /report');
  readonly getHealth = this.#route('getHealth', 'GET /health');
  readonly listProfiles = this.#route('listProfiles', 'GET /profiles');
  readonly listIssuers = this.#route('listIssuers', 'GET /issuers');
  readonly rotateIssuer = this.#routeOf('rotateIssuer', 'POST /hierarchies/{hierarchy}/rotate');
  readonly rollRootOver = this.#routeOf('rollRootOver', 'POST /hierarchies/{hierarchy}/roll-over');
  readonly requestIssuer = this.#routeOf('requestIssuer', 'POST /hierarchies/{hierarchy}/request');
  readonly completeIssuer = this.#routeOf('completeIssuer', 'POST /hierarchies/{hierarchy}/complete');
  readonly importIssuer = this.#routeOf('importIssuer', 'POST /hierarchies/{hierarchy}/import');
  readonly exportRootKeys = this.#routeOf('exportRootKeys', 'POST /issuers/{name}/export');
  readonly takeRootOffline = this.#routeOf('takeRootOffline', 'POST /issuers/{name}/offline');
  readonly bringRootOnline = this.#routeOf('bringRootOnline', 'POST /issuers/{name}/online');
  readonly listHeldKeys = this.#route('listHeldKeys', 'GET /custody/keys');
  readonly rotateMasterKey = this.#route('rotateMasterKey', 'POST /custody/master-key/rotate');
  readonly createApiKey = this.#route('createApiKey', 'POST /keys');
  readonly listApiKeys = this.#route('listApiKeys', 'GET /keys');
  readonly revokeApiKey = this.#routeOf('revokeApiKey', 'POST /keys/{id}/revoke');
  readonly createExternalKey = this.#route('createExternalKey', 'POST /acme/external-keys');
  readonly listExternalKeys = this.#route('listExternalKeys', 'GET /acme/external-keys');
  readonly revokeExternalKey = this.#routeOf('revokeExternalKey', 'POST /acme/external-keys/{id}/revoke');
  readonly scheduleRenewal = this.#route('scheduleRenewal', 'POST /acme/renewals');
  readonly listProfileMoves = this.#route('listProfileMoves', 'GET /acme/profile-moves');
  readonly undoProfileMoves = this.#route('undoProfileMoves', 'POST /acme/profile-moves/undo');
  readonly freezeTree = this.#routeOf('freezeTree', 'POST /log/trees/{name}/freeze');
  readonly listRestores = this.#route('listRestores', 'GET /restores');
  readonly recover = this.#route('recover', 'POST /recoveries');
  readonly describeCertificate = this.#routeOf('describeCertificate', 'GET /certificates/{serial}/details');
  readonly getIssuanceHistory = this.#route('getIssuanceHistory', 'GET /report/issuance');
  readonly createConsoleLink = this.#route('createConsoleLink', 'POST /console/links');
  readonly listConsoleUsers = this.#route('listConsoleUsers', 'GET /console/users');
  readonly removeConsoleUser = this.#routeOf('removeConsoleUser', 'POST /console/users/{name}/remove');
  readonly beginPasskey = this.#route('beginPasskey', 'POST /console/passkeys/options');
  readonly addPasskey = this.#route('addPasskey', 'POST /console/passkeys');
  readonly listPasskeys = this.#route('listPasskeys', 'GET /console/passkeys');
  readonly removePasskey = this.#routeOf('removePasskey', 'POST /console/passkeys/{id}/remove');
  readonly listAcmeAccounts = this.#route('listAcmeAccounts', 'GET /acme/accounts');
  readonly listAcmeFailures = this.#route('listAcmeFailures', 'GET /acme/failures');
  readonly createSigningAccount = this.#route('createSigningAccount', 'POST /signing/accounts');
  readonly listSigningAccounts = this.#route('listSigningAccounts', 'GET /signing/accounts');
  readonly getSigningAccount = this.#routeOf('getSigningAccount', 'GET /signing/accounts/{account}');
  readonly updateSigningAccount = this.#routeOf('updateSigningAccount', 'POST /signing/accounts/{account}');
  readonly createSigningKey = this.#routeOf('createSigningKey', 'POST /signing/accounts/{account}/keys');
  readonly listSigningKeys = this.#routeOf('listSigningKeys', 'GET /signing/accounts/{account}/keys');
  readonly getSigningKey = this.#routeOfTwo('getSigningKey', 'GET /signing/accounts/{account}/keys/{key}');
  readonly rotateSigningKey = this.#routeOfTwo(
    'rotateSigningKey',
    'POST /signing/accounts/{account}/keys/{key}/rotate',
  );
  readonly signArtifact = this.#routeOfTwo(
    'signArtifact',
    'POST /signing/accounts/{account}/keys/{key}/artifacts',
  );
  readonly signPayloads = this.#routeOfTwo(
    'signPayloads',
    'POST /signing/accounts/{account}/keys/{key}/payloads',
  );
  readonly signAsOracle = this.#routeOfTwo(
    'signAsOracle',
    'POST /signing/accounts/{account}/keys/{key}/sign',
  );
  readonly verifyPayload = this.#routeOfTwo(
    'verifyPayload',
    'POST /signing/accounts/{account}/keys/{key}/verify',
  );
  readonly listSignatures = this.#routeOf('listSignatures', 'GET /signing/accounts/{account}/signatures');
  readonly getSignature = this.#routeOfTwo('getSignature', 'GET /signing/accounts/{account}/signatures/{id}');
  readonly verifyBundle = this.#route('verifyBundle', 'POST /signing/verify');
  readonly createDevice = this.#route('createDevice', 'POST /devices');
  readonly listDevices = this.#route('listDevices', 'GET /devices');
  readonly getDevice = this.#routeOf('getDevice', 'GET /devices/{id}');
  readonly updateDevice = this.#routeOf('updateDevice', 'POST /devices/{id}');
  readonly approveDevice = this.#routeOf('approveDevice', 'POST /devices/{id}/approve');
  readonly blockDevice = this.#routeOf('blockDevice', 'POST /devices/{id}/block');
  readonly importDevices = this.#route('importDevices', 'POST /devices/import');
  readonly createTicket = this.#route('createTicket', 'POST /devices/tickets');
  readonly listTickets = this.#route('listTickets', 'GET /devices/tickets');
  readonly revokeTicket = this.#routeOf('revokeTicket', 'POST /devices/tickets/{id}/revoke');
  readonly beginKeyRegistration = this.#route('beginKeyRegistration', 'POST /devices/security-keys/options');
  readonly registerSecurityKey = this.#route('registerSecurityKey', 'POST /devices/security-keys');
  readonly beginKeyAssertion = this.#routeOf('beginKeyAssertion', 'POST /devices/{id}/assertions/options');
  readonly verifyKeyAssertion = this.#routeOf('verifyKeyAssertion', 'POST /devices/{id}/assertions');

  /** Every match, fetched a page of `limit` at a time. */
  async *certificates(query: Input<'searchCertificates'> = {}): AsyncGenerator<CertificateSummary> {
    let cursor = query.cursor;
    do {
      const page = await this.searchCertificates({ ...query, cursor });
      yield* page.items;
      cursor = page.nextCursor ?? undefined;
    } while (cursor !== undefined);
  }

  /** Closes idle connections, which never keep a process alive anyway. */
  [Symbol.dispose](): void {
    this.#transport.close();
  }

  #route<Name extends Operation>(name: Name, line: Line<Name>): Method<Name> {
    return (...given) => this.#call(name, line, given);
  }

  /** For a path that names a serial, a hierarchy, an issuer, a key or an account. */
  #routeOf<Name extends Operation>(name: Name, line: Line<Name>): Method<Name, [subject: string]> {
    return async (subject, ...given) => this.#call(name, filled(name, line, subject), given);
  }

  /** For one that names an account, and then its key or signature. */
  #routeOfTwo<Name extends Operation>(
    name: Name,
    line: Line<Name>,
  ): Method<Name, [account: string, subject: string]> {
    return async (account, subject, ...given) =>
      this.#call(name, filled(name, filled(name, line, account), subject), given);
  }

  #call<Name extends Operation>(name: Name, line: string, given: unknown[]): Promise<Output<Name>> {
    const [input = {}, { idempotencyKey = randomUUID() } = {}] = given as [object?, IssueOptions?];
    const [method, path] = line.split(' ') as ['GET' | 'POST', string];
    const query = Object.entries(input).filter(([, value]) => value !== undefined) as [string, string][];
    return this.#transport.send(
      method === 'GET'
        ? { method, path: `${path}?${new URLSearchParams(query).toString()}`, isRepeatable: true }
        : { method, path, body: input, idempotencyKey, isRepeatable: REPEATABLE.includes(name) },
    ) as Promise<Output<Name>>;
  }
}

function filled(name: Operation, line: string, subject: string): string {
  // These would change the path, and so the operation.
  if (/^\.{0,2}$/.test(subject)) throw new PkiError('USAGE', `${name} needs a serial, name or id`);
  return line.replace(/{\w+}/, encodeURIComponent(subject));
}

/** The compiler holds each line to the server's table, which is thus never loaded. */
type Line<Name extends Operation> = `${Routes[Name]['method']} ${Routes[Name]['path']}`;

type Method<Name extends Operation, Subject extends unknown[] = []> = (
  ...given: [...Subject, ...Arguments<Name>]
) => Promise<Output<Name>>;

type Arguments<Name extends Operation> =
  Record<string, never> extends Input<Name>
    ? [input?: Input<Name>, options?: IssueOptions]
    : [input: Input<Name>, options?: IssueOptions];
