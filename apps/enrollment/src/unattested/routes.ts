// EST (RFC 7030, as RFC 8951 corrects it), and the same for clients that only have PEM.
import { toBase64, toPem } from '@rootline/codec';
import type { IssuedCertificate } from '@rootline/contracts';
import { isKeyAlgorithm } from '@rootline/crypto';
import { hasKind, PkiError } from '@rootline/errors';
import { ANYONE, presentedCertificate } from '@rootline/platform';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { UNATTESTED } from '../devices/device.ts';
import type { Registrar } from '../registrar.ts';
import { enrollByToken, renewByCertificate } from './enroll.ts';
import { certsOnly, csrAttributes } from './est-formats.ts';

const EST = '/.well-known/est';
const CERTS_ONLY = 'application/pkcs7-mime; smime-type=certs-only';

/** As a bearer token, or as the password of any user. */
function tokenOf({ headers: { authorization = '' } }: FastifyRequest): string {
  const [, scheme = '', value = ''] = /^(Basic|Bearer) +(\S+)$/i.exec(authorization) ?? [];
  const token =
    scheme.toLowerCase() === 'basic'
      ? Buffer.from(value, 'base64')
          .toString()
          .replace(/^[^:]*:/, '')
      : value;
  if (!token)
    throw new PkiError(
      'CREDENTIALS_MISSING',
      'send a one-time token as the password, or as "Authorization: Bearer ..."',
    );
  return token;
}

function certificateOf({ socket }: FastifyRequest): Uint8Array {
  const certificate = presentedCertificate(socket);
  if (!certificate)
    throw new PkiError(
      'CLIENT_CERTIFICATE_REQUIRED',
      'a renewal needs the present certificate in TLS, which no proxy may end',
    );
  return certificate;
}

/** OpenSSL's base64 reader needs lines. strongSwan's `pki`, which sends no User-Agent, cannot read them. */
function sendBase64(reply: FastifyReply, type: string, der: Uint8Array): FastifyReply {
  const text = toBase64(der);
  const takesLines = reply.request.headers['user-agent'] !== undefined;
  return reply
    .type(type)
    .header('content-transfer-encoding', 'base64')
    .send(Buffer.from(takesLines ? text.replace(/.{1,64}/g, '$&\r\n') : text));
}

export function unattestedRoutes(app: FastifyInstance, registrar: Registrar): void {
  const csrOf = ({ body }: FastifyRequest): Uint8Array =>
    (body as Uint8Array | undefined) ?? new Uint8Array();
  const renew = (request: FastifyRequest): Promise<IssuedCertificate> =>
    renewByCertificate(registrar, certificateOf(request), csrOf(request));
  async function enroll(request: FastifyRequest, reply: FastifyReply): Promise<IssuedCertificate> {
    try {
      return await enrollByToken(registrar, tokenOf(request), csrOf(request));
    } catch (error) {
      // Many EST clients send their password only once they are asked.
      if (hasKind(error, 'unauthenticated')) reply.header('www-authenticate', 'Basic realm="rootline"');
      throw error;
    }
  }

  app.get(`${EST}/cacerts`, ANYONE, async (_, reply) => {
    const { authorities } = await registrar.ca.describeDeviceProfile({ format: UNATTESTED });
    return sendBase64(reply, 'application/pkcs7-mime', certsOnly(authorities));
  });

  app.get(`${EST}/csrattrs`, ANYONE, async (_, reply) => {
    const { keyTypes } = await registrar.ca.describeDeviceProfile({ format: UNATTESTED });
    return sendBase64(
      reply,
      'application/csrattrs',
      csrAttributes(keyTypes.find(isKeyAlgorithm) ?? 'ecdsa-p256'),
    );
  });

  app.post(`${EST}/simpleenroll`, { config: { access: 'device-ticket' } }, async (request, reply) =>
    sendBase64(reply, CERTS_ONLY, certsOnly([(await enroll(request, reply)).certificate])),
  );

  app.post(`${EST}/simplereenroll`, { config: { access: 'device-certificate' } }, async (request, reply) =>
    sendBase64(reply, CERTS_ONLY, certsOnly([(await renew(request)).certificate])),
  );

  app.post('/enroll', { config: { access: 'device-ticket-or-certificate' } }, async (request, reply) => {
    const isRenewal = request.headers.authorization === undefined && presentedCertificate(request.socket);
    const { certificate, chain } = await (isRenewal ? renew(request) : enroll(request, reply));
    return reply
      .type('application/pem-certificate-chain')
      .send([certificate, ...chain].map((der) => toPem('CERTIFICATE', der)).join(''));
  });
}
