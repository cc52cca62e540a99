import type { DescMethod, DescService } from '@bufbuild/protobuf';
import { PkiError } from '@rootline/errors';
import { CertificateService } from './generated/rootline/api/v1/certificates_pb.ts';
import { SigningService } from './generated/rootline/api/v1/signing_pb.ts';
import { AcmeBackendService } from './generated/rootline/ca/v1/acme_pb.ts';
import { CaService } from './generated/rootline/ca/v1/ca_pb.ts';
import { CallerService } from './generated/rootline/ca/v1/callers_pb.ts';
import { DeviceBackendService } from './generated/rootline/ca/v1/devices_pb.ts';
import { IdentityService } from './generated/rootline/ca/v1/identities_pb.ts';
import { EnrollmentService } from './generated/rootline/enrollment/v1/enrollment_pb.ts';
import { LogService } from './generated/rootline/log/v1/log_pb.ts';
import { KeyService } from './generated/rootline/signing/v1/keys_pb.ts';
import {
  EnrollmentStatusService,
  LogStatusService,
  SigningStatusService,
} from './generated/rootline/status/v1/status_pb.ts';
import { bootstrapOf, type Caller, type ServiceName, WORKLOADS } from './identities.ts';

export interface ServiceAccess {
  readonly contract: DescService;
  readonly provider: ServiceName;
  readonly callers: Readonly<Record<string, readonly Caller[]>>;
}

/** The type makes a method without a row a compile error. */
function access<Contract extends DescService>(
  contract: Contract,
  provider: ServiceName,
  callers: Record<keyof Contract['method'], readonly Caller[]>,
): ServiceAccess {
  return { contract, provider, callers };
}

/** Who may call which method, on every transport. */
export const ACCESS: readonly ServiceAccess[] = [
  // Beyond this, each key names the callers that may use it. The CA's bootstrap credential is named
  // only by the internal issuing key, with which the CA makes its own first identity.
  access(KeyService, 'signing', {
    ensureKey: ['ca', 'transparency-log'],
    getKey: ['ca', 'transparency-log'],
    sign: ['ca', 'transparency-log', 'ca/bootstrap'],
    importKey: ['ca'],
    exportKey: ['ca'],
    destroyKey: ['ca'],
    deriveSecret: ['ca'],
    listKeys: ['ca'],
    rotateMasterKey: ['ca'],
  }),
  access(LogService, 'transparency-log', {
    registerIssuer: ['ca'],
    // A replica that consumes an event hands it to the replica that writes.
    appendCertificate: ['ca', 'transparency-log'],
    appendPrecertificate: ['ca'],
    submitChain: ['transparency-log'],
    appendEvent: ['ca', 'transparency-log', 'signing', 'enrollment'],
    freezeTree: ['ca'],
    listTrees: ['installer', 'gateway', 'signing'],
  }),
  access(CaService, 'ca', {
    issueCertificate: ['admin'],
    issueServerCertificate: ['gateway', 'acme', 'transparency-log', 'ca', 'signing', 'enrollment'],
    issueSigningCertificate: ['signing'],
    // Whoever has a server certificate asks whether it was revoked.
    getCertificate: ['acme', 'admin', 'gateway', 'transparency-log', 'ca', 'signing', 'enrollment'],
    listRoots: ['installer', 'admin', 'gateway', 'signing'],
    recover: ['installer'],
  }),
  access(AcmeBackendService, 'ca', {
    listAcmeProfiles: ['acme'],
    bindAccount: ['acme'],
    checkAccount: ['acme'],
    checkOrder: ['acme'],
    issueOrder: ['acme'],
    abandonOrder: ['acme'],
    getChains: ['acme'],
    getRenewalWindow: ['acme'],
    revokeLeaf: ['acme'],
  }),
  access(DeviceBackendService, 'ca', {
    issueDeviceCertificate: ['enrollment'],
    revokeDevice: ['enrollment'],
    checkDeviceCertificate: ['enrollment'],
    describeDeviceProfile: ['enrollment'],
  }),
  access(EnrollmentService, 'enrollment', {
    checkIdentifiers: ['acme'],
    attest: ['acme'],
    beginActivation: ['acme'],
    finishActivation: ['acme'],
    issueAttested: ['acme'],
  }),
  access(SigningStatusService, 'signing', { getSigningStatus: ['ca'] }),
  access(LogStatusService, 'transparency-log', { getLogStatus: ['ca'] }),
  access(EnrollmentStatusService, 'enrollment', { getEnrollmentStatus: ['ca'] }),
  access(CallerService, 'ca', { authenticate: ['transparency-log', 'signing', 'enrollment', 'acme'] }),
  access(IdentityService, 'ca', {
    // An identity cannot renew itself, so a stolen one ends with its lifetime.
    renewIdentity: WORKLOADS.map(bootstrapOf),
    issueCredential: ['installer'],
    checkCredential: ['installer'],
    revokeCredentials: ['installer'],
    ensureAdminKey: ['installer'],
  }),
  // The callers of these two are authenticated call by call, and their roles are in the API's route table.
  access(CertificateService, 'ca', {
    issueCertificate: ['public'],
    issueCertificates: ['public'],
    renewCertificate: ['public'],
    revokeCertificate: ['public'],
    getCertificate: ['public'],
    searchCertificates: ['public'],
  }),
  access(SigningService, 'signing', {
    signArtifact: ['public'],
    signPayloads: ['public'],
    verifyBundle: ['public'],
    verifyPayload: ['public'],
    getPublicKey: ['public'],
    listSignatures: ['public'],
    getSignature: ['public'],
  }),
];

export function isPublic(contract: DescService): boolean {
  return Object.values(accessTo(contract).callers).every((callers) => callers.includes('public'));
}

export function accessTo(contract: DescService): ServiceAccess {
  const row = ACCESS.find((candidate) => candidate.contract === contract);
  if (!row) throw new Error(`${contract.typeName} has no row in the access table`);
  return row;
}

export function methodPath(method: DescMethod): string {
  return `${method.parent.typeName}/${method.name}`;
}

export function assertMayCall(caller: Caller, method: DescMethod): void {
  if (!accessTo(method.parent).callers[method.localName]?.includes(caller)) {
    throw new PkiError('CALLER_FORBIDDEN', `${caller} may not call ${methodPath(method)}`);
  }
}
