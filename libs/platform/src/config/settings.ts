import type { z } from 'zod';
import { DEFAULT_DATA_DIR } from '../files.ts';
import { certificateRules, tokenIssuers } from './api-callers.ts';
import { custodyRules, hsms, oracles } from './custody.ts';
import * as devices from './devices.ts';
import { diceCallers } from './dice-callers.ts';
import { profiles } from './profiles.ts';
import { acmeRateLimits, rate } from './rate-limits.ts';
import {
  addressRange,
  baseUrl,
  dnsServer,
  domainName,
  duration,
  hostAndPort,
  integer,
  listOf,
  mapOf,
  oneOf,
  postgresUrl,
  text,
  webUrl,
} from './values.ts';
import { witnesses } from './witnesses.ts';

export interface Setting {
  readonly schema: z.ZodType;
  readonly description: string;
  /** Written as a user would write it. */
  readonly default?: string;
  /** A relative path in the configuration file is relative to that file. */
  readonly isPath?: true;
  /** Never repeated in a message. */
  readonly isSecret?: true;
}

/** Each is a key of the configuration file; its variable and its flag follow from its name. */
export const SETTINGS = {
  dataDir: {
    schema: text,
    isPath: true,
    default: DEFAULT_DATA_DIR,
    description: 'Holds the embedded database, the master key and the public files.',
  },
  host: { schema: text, default: '127.0.0.1', description: 'The address to listen on.' },
  port: { schema: integer(0, 65_535), default: '8443', description: 'The HTTPS port; 0 picks a free one.' },
  httpPort: {
    schema: integer(0, 65_535),
    default: '8080',
    description: 'The plain HTTP port, for roots, CRLs, OCSP, health and metrics.',
  },
  grpcPort: {
    schema: integer(0, 65_535),
    default: '9443',
    description: 'The gRPC port, for the API and the services.',
  },
  publicUrl: {
    schema: baseUrl('https'),
    description: 'The base of every URL handed out. Without it, `https://localhost:<port>`.',
  },
  publicHttpUrl: {
    schema: baseUrl('http'),
    description:
      "The base of the CRL and OCSP URLs in certificates. Without it, the public URL's host and the HTTP port.",
  },
  databaseUrl: {
    schema: postgresUrl,
    isSecret: true,
    description: 'A PostgreSQL 15+ to use in place of the embedded one.',
  },
  masterKeyFile: {
    schema: text,
    isPath: true,
    description:
      'A file of yours with 32 random bytes. Without it, `master.key` is made in the data directory.',
  },
  hsms: {
    schema: hsms,
    default: '',
    isSecret: true,
    description: 'The PKCS#11 tokens that may hold keys, by name.',
  },
  oracles: {
    schema: oracles,
    default: '',
    isSecret: true,
    description: 'The remote signers that hold a key each, by name.',
  },
  keyCustody: {
    schema: custodyRules,
    default: '',
    description: 'Ordered rules for where new keys are made. Without a match, in the encrypted store.',
  },
  caName: {
    schema: text.refine((name) => /^\P{C}{1,36}$/u.test(name), 'must be at most 36 printable characters'),
    default: 'Rootline',
    description: 'Begins the names of the root and the issuing CA. Read when they are created.',
  },
  certificateLifetime: {
    schema: duration('1m', '825d'),
    default: '90d',
    description: 'The lifetime of certificates whose profile sets none.',
  },
  profiles: { schema: profiles, default: '', description: 'What may be issued, by profile name.' },
  crlLifetime: {
    schema: duration('10s', '30d'),
    default: '24h',
    description: 'How long a client may keep a CRL. It is signed again halfway, and after a revocation.',
  },
  ocspLifetime: {
    schema: duration('10s', '7d'),
    default: '1h',
    description: 'How long a client may keep an OCSP answer.',
  },
  apiClientCertificates: {
    schema: oneOf('off', 'optional', 'required'),
    default: 'off',
    description: 'Client certificates on the service API: `off`, `optional` or `required`.',
  },
  apiCertificateRules: {
    schema: certificateRules,
    default: '',
    description: 'The roles of client certificates, by rule name.',
  },
  apiTokenIssuers: {
    schema: tokenIssuers,
    default: '',
    description: 'The OIDC and Kubernetes issuers whose tokens the service API takes, by name.',
  },
  tlsPostQuantum: {
    schema: oneOf('prefer', 'require', 'off'),
    default: 'prefer',
    description: 'X25519MLKEM768 key exchange on HTTPS and gRPC: `prefer`, `require` or `off`.',
  },
  tlsNames: {
    schema: listOf(text),
    default: '',
    description: "DNS names and IP addresses for the server's own certificate, beside the public URL's.",
  },
  tlsCertificateLifetime: {
    schema: duration('5s', '90d'),
    default: '7d',
    description: "The lifetime of the server's own certificate, which is renewed halfway.",
  },
  trustedProxies: {
    schema: listOf(addressRange),
    default: '',
    description: "Addresses and CIDR ranges of proxies whose `X-Forwarded-For` gives a client's address.",
  },
  rateLimits: {
    schema: oneOf('on', 'off'),
    default: 'on',
    description: 'Rate limits: `on`, or `off` for benchmarks.',
  },
  acmeRateLimits: {
    schema: acmeRateLimits,
    default: '',
    description: 'Rate limits of ACME, by name, in place of the usual ones.',
  },
  acmeExternalAccounts: {
    schema: oneOf('optional', 'required'),
    default: 'optional',
    description: 'Whether an ACME account needs an external account key: `optional` or `required`.',
  },
  acmeTermsUrl: {
    schema: webUrl,
    description: 'Terms of service, which a new ACME account must then agree to.',
  },
  acmeAuthorizationLifetime: {
    schema: duration('5s', '30d'),
    default: '24h',
    description: 'How long a passed challenge proves control of a name, also for later orders.',
  },
  acmeHttp01Port: {
    schema: integer(1, 65_535),
    default: '80',
    description: 'The port that http-01 validation connects to.',
  },
  acmeTlsalpn01Port: {
    schema: integer(1, 65_535),
    default: '443',
    description: 'The port that tls-alpn-01 validation connects to.',
  },
  acmeDnsServers: {
    schema: listOf(dnsServer),
    default: '',
    description: "The DNS servers that validation asks. Without them, the system's resolver.",
  },
  acmeAllowedRanges: {
    schema: listOf(addressRange),
    default: '',
    description: 'If set, validation connects only to these addresses and CIDR ranges.',
  },
  acmeDeniedRanges: {
    schema: listOf(addressRange),
    default: '',
    description: 'Addresses and CIDR ranges that validation never connects to.',
  },
  acmeCaaIdentities: {
    schema: listOf(domainName),
    default: '',
    description: 'The issuer names by which CAA records permit this CA. Without them, CAA is not checked.',
  },
  deviceRoots: {
    schema: devices.deviceRoots,
    default: '',
    description: "Files with the vendors' roots that attestations may chain to, by format.",
  },
  deviceAndroidRevocationList: {
    schema: devices.revocationList,
    description: "The URL or file of Google's attestation status list, which `android-key` roots need.",
  },
  deviceDicePolicy: {
    schema: devices.dicePolicy,
    default: '',
    description: 'What each layer of a DICE device must show. Without it, the mode `normal`.',
  },
  deviceRules: {
    schema: devices.claimRules,
    default: '',
    description: "Rules on a device's attested claims, by name.",
  },
  deviceAuthorizers: {
    schema: devices.authorizerNames,
    default: 'inventory',
    description: 'Who decides on a device: `inventory`, `webhook`, `apple-business` or `allow-all`.',
  },
  deviceAuthorizerWebhook: {
    schema: devices.authorizerWebhook,
    isSecret: true,
    description: 'Where the `webhook` authorizer asks.',
  },
  deviceAppleBusiness: {
    schema: devices.appleBusiness,
    description: 'The API account of the `apple-business` authorizer.',
  },
  deviceUnknown: {
    schema: oneOf('refuse', 'pending'),
    default: 'refuse',
    description: 'For a device that no authorizer knows: `refuse`, or `pending` to await approval.',
  },
  deviceObserverWebhooks: {
    schema: devices.observerWebhooks,
    default: '',
    isSecret: true,
    description: 'The webhooks that hear of each enrollment, by name.',
  },
  devicePlugin: {
    schema: text,
    isPath: true,
    description: 'A module of yours that exports `verifiers`, `authorizers` or `observers`.',
  },
  deviceAppleMode: {
    schema: oneOf('strict', 'ticket'),
    default: 'strict',
    description: "What an Apple device's ClientIdentifier is: its serial or UDID (`strict`), or a `ticket`.",
  },
  deviceProfiles: {
    schema: mapOf(text),
    default: '',
    description:
      "The profiles of devices' certificates, by format. Without one, `device`; for DICE, `device-pq`.",
  },
  deviceTpmCertificates: {
    schema: devices.tpmCertificates,
    default: 'ek,ldevid',
    description: 'What a TPM may get beside its AK certificate: `ek`, `ldevid`, `iak`, `idevid`.',
  },
  deviceRenewal: {
    schema: oneOf('on', 'off'),
    default: 'on',
    description: 'Whether HTTPS asks for a client certificate, by which an unattested device renews.',
  },
  deviceSecurityKeys: {
    schema: devices.securityKeys,
    default: '',
    description: 'The policy for WebAuthn registrations.',
  },
  deviceRateLimit: {
    schema: rate,
    default: '20000/1h',
    description: 'Requests from one address to the TPM, EST and CSR routes.',
  },
  signingCertificateLifetime: {
    schema: duration('5s', '10y'),
    default: '90d',
    description: "The lifetime of a team key's certificate, which is renewed at its first use past halfway.",
  },
  logReaders: {
    schema: oneOf('anyone', 'auditors'),
    default: 'anyone',
    description:
      "Who may use the transparency log's routes: `anyone`, or `auditors` and administrators of the API.",
  },
  logRootsFile: {
    schema: text,
    isPath: true,
    description: "Roots, beside Rootline's own, whose certificates the transparency log accepts from anyone.",
  },
  logWitnesses: {
    schema: witnesses,
    default: '',
    description: "The witnesses that are asked to cosign the transparency log's checkpoints, by name.",
  },
  identitiesDir: {
    schema: text,
    isPath: true,
    description: 'Holds a folder of credentials per service. Without it, `identities` in the data directory.',
  },
  identityLifetime: {
    schema: duration('5s', '7d'),
    default: '24h',
    description: 'The lifetime of the identities that the CA gives services, which are renewed halfway.',
  },
  signingAddresses: {
    schema: listOf(hostAndPort),
    default: '',
    description: 'Where `signing` answers gRPC, as `host:port`. A name may stand for several replicas.',
  },
  transparencyLogAddresses: {
    schema: listOf(hostAndPort),
    default: '',
    description: 'Likewise for `transparency-log`.',
  },
  caAddresses: { schema: listOf(hostAndPort), default: '', description: 'Likewise for `ca`.' },
  enrollmentAddresses: {
    schema: listOf(hostAndPort),
    default: '',
    description: 'Likewise for `enrollment`.',
  },
  kafkaBrokers: {
    schema: listOf(hostAndPort),
    default: '',
    description: 'Kafka brokers, as `host:port`. Without them, events stay in the process.',
  },
  kafkaTls: {
    schema: oneOf('on', 'off'),
    description: 'TLS to Kafka: `on` or `off`. Without it, `on` if a CA file or a user name is set.',
  },
  kafkaCaFile: {
    schema: text,
    isPath: true,
    description: "The roots that Kafka's certificates chain to. Without it, Node's own.",
  },
  kafkaUsername: { schema: text, description: 'The SASL/SCRAM user name.' },
  kafkaPasswordFile: {
    schema: text,
    isPath: true,
    description: 'A file that holds the SASL/SCRAM password.',
  },
  kafkaSaslMechanism: {
    schema: oneOf('scram-sha-512', 'scram-sha-256'),
    default: 'scram-sha-512',
    description: '`scram-sha-512` or `scram-sha-256`.',
  },
  diceRootFile: {
    schema: text,
    isPath: true,
    description: "For `dice-node`: the device's root CDI, as raw bytes.",
  },
  diceRootFd: {
    schema: integer(0, 1023),
    description: 'Or an open descriptor to read it from; 0 is standard input.',
  },
  diceRemoveRootFile: {
    schema: oneOf('on', 'off'),
    default: 'off',
    description: '`on` removes that file once the node listens.',
  },
  diceSocket: { schema: text, isPath: true, description: "The node's Unix socket, which reaches every key." },
  diceSocketPromote: {
    schema: oneOf('on', 'off'),
    default: 'on',
    description: 'Whether that socket may promote.',
  },
  diceCallers: {
    schema: diceCallers,
    isSecret: true,
    default: '',
    description: "The node's other callers, by name: each has a socket or a certificate.",
  },
  diceGrpcPort: {
    schema: integer(1, 65_535),
    description: "The node's port for gRPC with mutual TLS. Without it, there is none.",
  },
  diceTlsCertificateFile: { schema: text, isPath: true, description: 'The certificate chain of that port.' },
  diceTlsKeyFile: { schema: text, isPath: true, description: 'Its private key.' },
  diceClientRootsFile: {
    schema: text,
    isPath: true,
    description: "The roots that its clients' certificates chain to.",
  },
  logLevel: {
    schema: oneOf('debug', 'info', 'warn', 'error'),
    default: 'info',
    description: 'The least severe level that is logged: `debug`, `info`, `warn` or `error`.',
  },
} as const satisfies Record<string, Setting>;

export type SettingName = keyof typeof SETTINGS;

export type Config = {
  readonly [Name in SettingName]:
    | z.output<(typeof SETTINGS)[Name]['schema']>
    | ((typeof SETTINGS)[Name] extends { default: string } ? never : undefined);
};

const words = (name: string): string[] => name.split(/(?=[A-Z])/);

export const variableOf = (name: string): string => `ROOTLINE_${words(name).join('_').toUpperCase()}`;
export const flagOf = (name: string): string => `--${words(name).join('-').toLowerCase()}`;
