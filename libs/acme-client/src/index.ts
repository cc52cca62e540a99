export {
  type Account,
  changeAccountKey,
  createAccount,
  type ExternalKey,
  findAccount,
  type Registration,
  updateAccount,
} from './accounts.ts';
export { checkChainOfKey, type CheckedChain } from './chain.ts';
export { type DnsRecord, dnsSolver } from './challenges/dns.ts';
export { httpSolver, webrootSolver } from './challenges/http.ts';
export type { Solver } from './challenges/solver.ts';
export { tlsAlpnSolver } from './challenges/tls-alpn.ts';
export { activationAnswer, attestationAnswer, type DeviceAnswer, orderDeviceCertificate } from './devices.ts';
export type { AccountObject, Directory } from './objects.ts';
export { type Issued, orderCertificate, type OrderRequest } from './orders.ts';
export { AcmeError, isProblem } from './problems.ts';
export { defaultRenewalTime, type RenewalAdvice, renewalAdvice } from './renewal.ts';
export { revokeCertificate } from './revocation.ts';
export { AcmeSession, type SessionOptions } from './session.ts';
