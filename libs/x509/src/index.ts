export { acceptRequest, assertAsksFor, requestedNames } from './accept-request.ts';
export { parseCertificate, type Certificate } from './certificate.ts';
export { createRequest, type RequestTemplate } from './create-request.ts';
export { assertCrlIssuedBy, parseCrl, type Crl, type CrlEntry } from './crl.ts';
export { describeCertificate, type CertificateSummary, type KeySummary } from './describe.ts';
export {
  type DeviceName,
  deviceNameFlaw,
  isDeviceName,
  MAX_DEVICE_NAME_LENGTH,
  readDeviceNames,
  writeDeviceName,
} from './device-names.ts';
export { keyIdentifier, type ExtendedKeyUsage, type Extension, type KeyUsage } from './extensions.ts';
export { readCertificates, readCrls, readRequest } from './files.ts';
export { writeGeneralNames, type GeneralName } from './general-names.ts';
export { canonicalIp, parseIp } from './ip.ts';
export { assertIntact, assertIntactInPool, assertIssuedBy, assertSignedBy } from './issued-by.ts';
export type { NameConstraints } from './name-constraints.ts';
export { isSameName } from './name-matching.ts';
export { encodeName, fitsSerialNumber, type Name } from './name.ts';
export { isOcspIssuer, parseOcspRequest, type OcspCertId, type OcspRequest } from './ocsp-request.ts';
export {
  ocspError,
  signOcspResponse,
  type OcspAnswer,
  type OcspStatus,
  type OcspTemplate,
} from './ocsp-response.ts';
export { looksIssuedBy, orderChain } from './order-chain.ts';
export { Budget } from './path/budget.ts';
export { checkPath } from './path/check-path.ts';
export { PathError } from './path/path-error.ts';
export { verifyPath, type PathQuery, type VerifiedPath } from './path/verify-path.ts';
export { assertPossession, parseRequest, type CertificateRequest } from './request.ts';
export {
  type Renewable,
  type RenewalSuggestion,
  type RenewalWindow,
  suggestRenewal,
} from './renewal-window.ts';
export { assertSubscriberReason, REVOCATION_REASONS, type RevocationReason } from './revocation-reasons.ts';
export { parseSerial } from './serial.ts';
export { signCertificate, type Signers } from './sign-certificate.ts';
export { serverNameOf } from './server-name.ts';
export { encodeCrlEntry, MAX_CRL_ENTRIES, signCrl, type CrlTemplate } from './sign-crl.ts';
export { MAX_NAMES, normalizeNames, quoteName } from './subject-names.ts';
export { isWithinSubtree, normalizeSubtree, overlapsSubtree } from './subtrees.ts';
export {
  buildUnsignedCertificate,
  randomSerial,
  type CertificateTemplate,
  type IssuerIdentity,
} from './template.ts';
export { assertNotBackdated, BACKDATE_MS, wholeSeconds } from './backdate.ts';
export { assertWithinConstraints } from './within-constraints.ts';
