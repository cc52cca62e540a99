import { describe, expect, it } from 'vitest';
import { assertMayCall, methodPath } from './access.ts';
import * as contracts from './index.ts';

// Written out a second time on purpose: widening access must be done twice to pass.
const EXPECTED: Record<string, string[]> = {
  'rootline.signing.v1.KeyService/EnsureKey': ['ca', 'transparency-log'],
  'rootline.signing.v1.KeyService/GetKey': ['ca', 'transparency-log'],
  'rootline.signing.v1.KeyService/Sign': ['ca', 'transparency-log', 'ca/bootstrap'],
  'rootline.signing.v1.KeyService/ImportKey': ['ca'],
  'rootline.signing.v1.KeyService/ExportKey': ['ca'],
  'rootline.signing.v1.KeyService/DestroyKey': ['ca'],
  'rootline.signing.v1.KeyService/DeriveSecret': ['ca'],
  'rootline.signing.v1.KeyService/ListKeys': ['ca'],
  'rootline.signing.v1.KeyService/RotateMasterKey': ['ca'],
  'rootline.log.v1.LogService/RegisterIssuer': ['ca'],
  'rootline.log.v1.LogService/AppendCertificate': ['ca', 'transparency-log'],
  'rootline.log.v1.LogService/AppendPrecertificate': ['ca'],
  'rootline.log.v1.LogService/SubmitChain': ['transparency-log'],
  'rootline.log.v1.LogService/AppendEvent': ['ca', 'transparency-log', 'signing', 'enrollment'],
  'rootline.log.v1.LogService/FreezeTree': ['ca'],
  'rootline.status.v1.SigningStatusService/GetSigningStatus': ['ca'],
  'rootline.status.v1.LogStatusService/GetLogStatus': ['ca'],
  'rootline.status.v1.EnrollmentStatusService/GetEnrollmentStatus': ['ca'],
  'rootline.ca.v1.CallerService/Authenticate': ['transparency-log', 'signing', 'enrollment', 'acme'],
  'rootline.log.v1.LogService/ListTrees': ['installer', 'gateway', 'signing'],
  'rootline.ca.v1.AcmeBackendService/ListAcmeProfiles': ['acme'],
  'rootline.ca.v1.AcmeBackendService/BindAccount': ['acme'],
  'rootline.ca.v1.AcmeBackendService/CheckOrder': ['acme'],
  'rootline.ca.v1.AcmeBackendService/IssueOrder': ['acme'],
  'rootline.ca.v1.AcmeBackendService/AbandonOrder': ['acme'],
  'rootline.ca.v1.AcmeBackendService/GetChains': ['acme'],
  'rootline.ca.v1.AcmeBackendService/GetRenewalWindow': ['acme'],
  'rootline.ca.v1.AcmeBackendService/RevokeLeaf': ['acme'],
  'rootline.ca.v1.CaService/IssueCertificate': ['admin'],
  'rootline.ca.v1.CaService/IssueServerCertificate': [
    'gateway',
    'acme',
    'transparency-log',
    'ca',
    'signing',
    'enrollment',
  ],
  'rootline.ca.v1.CaService/GetCertificate': [
    'acme',
    'admin',
    'gateway',
    'transparency-log',
    'ca',
    'signing',
    'enrollment',
  ],
  'rootline.ca.v1.CaService/ListRoots': ['installer', 'admin', 'gateway', 'signing'],
  'rootline.ca.v1.CaService/Recover': ['installer'],
  'rootline.ca.v1.IdentityService/RenewIdentity': [
    'signing/bootstrap',
    'transparency-log/bootstrap',
    'ca/bootstrap',
    'enrollment/bootstrap',
    'acme/bootstrap',
    'gateway/bootstrap',
  ],
  'rootline.ca.v1.IdentityService/IssueCredential': ['installer'],
  'rootline.ca.v1.IdentityService/CheckCredential': ['installer'],
  'rootline.ca.v1.IdentityService/RevokeCredentials': ['installer'],
  'rootline.ca.v1.IdentityService/EnsureAdminKey': ['installer'],
  'rootline.api.v1.CertificateService/IssueCertificate': ['public'],
  'rootline.api.v1.CertificateService/IssueCertificates': ['public'],
  'rootline.api.v1.CertificateService/RenewCertificate': ['public'],
  'rootline.api.v1.CertificateService/RevokeCertificate': ['public'],
  'rootline.api.v1.CertificateService/GetCertificate': ['public'],
  'rootline.api.v1.CertificateService/SearchCertificates': ['public'],
  'rootline.api.v1.SigningService/SignArtifact': ['public'],
  'rootline.api.v1.SigningService/SignPayloads': ['public'],
  'rootline.api.v1.SigningService/VerifyBundle': ['public'],
  'rootline.api.v1.SigningService/VerifyPayload': ['public'],
  'rootline.api.v1.SigningService/GetPublicKey': ['public'],
  'rootline.api.v1.SigningService/ListSignatures': ['public'],
  'rootline.api.v1.SigningService/GetSignature': ['public'],
  'rootline.ca.v1.CaService/IssueSigningCertificate': ['signing'],
  'rootline.ca.v1.AcmeBackendService/CheckAccount': ['acme'],
  'rootline.ca.v1.DeviceBackendService/IssueDeviceCertificate': ['enrollment'],
  'rootline.ca.v1.DeviceBackendService/RevokeDevice': ['enrollment'],
  'rootline.ca.v1.DeviceBackendService/CheckDeviceCertificate': ['enrollment'],
  'rootline.ca.v1.DeviceBackendService/DescribeDeviceProfile': ['enrollment'],
  'rootline.enrollment.v1.EnrollmentService/CheckIdentifiers': ['acme'],
  'rootline.enrollment.v1.EnrollmentService/Attest': ['acme'],
  'rootline.enrollment.v1.EnrollmentService/BeginActivation': ['acme'],
  'rootline.enrollment.v1.EnrollmentService/FinishActivation': ['acme'],
  'rootline.enrollment.v1.EnrollmentService/IssueAttested': ['acme'],
};

const methods = Object.values(contracts).flatMap((value: any) =>
  value?.kind === 'service' ? value.methods : [],
);

describe('the access table', () => {
  it('covers every method of every contract', () => {
    expect(methods.map(methodPath).sort()).toEqual(Object.keys(EXPECTED).sort());
  });

  it.each(methods.map((method) => [methodPath(method), method]))(
    'admits only its callers to %s',
    (path, method) => {
      for (const caller of contracts.CALLERS) {
        const call = expect(() => assertMayCall(caller, method), caller);
        if (EXPECTED[path]!.includes(caller)) call.not.toThrow();
        else call.toThrow(expect.objectContaining({ code: 'CALLER_FORBIDDEN' }));
      }
    },
  );
});
