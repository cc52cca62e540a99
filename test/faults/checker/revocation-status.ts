// What OpenSSL makes of the CRLs and of OCSP. Both give a reason by serial.
import { X509Certificate } from 'node:crypto';
import { opensslIn } from '../../interop/drivers/openssl.ts';
import { LEAP_SECONDS } from '../kinds/clock-steps.ts';

const PER_OCSP_REQUEST = 16;

const camelCase = (words: string) => words[0]!.toLowerCase() + words.slice(1).replaceAll(' ', '');

export function statusReader(directory: string, rootPem: string, issuerPem: string) {
  const openssl = opensslIn(directory);
  const [root, issuer] = [rootPem, issuerPem].map((pem) => openssl.pem(new X509Certificate(pem)));

  async function verified(line: string) {
    const { code, output } = await openssl.attempt(line);
    if (code !== 0 || !output.includes('verify OK'))
      throw new Error(`openssl ${line}:\n${output.slice(-2000)}`);
    return output;
  }

  return {
    async listedIn(crl: Uint8Array) {
      const text = await verified(`crl -inform DER -in ${openssl.save(crl)} -CAfile ${issuer} -noout -text`);
      const entries = text.matchAll(/Serial Number: (\w+)\n.*\n.*\n.*Reason Code: *\n +(.+)/g);
      return [...entries].map(([, serial, reason]) => [serial!.toLowerCase(), camelCase(reason!)] as const);
    },

    async revokedAt(ocspUrl: string, serials: string[]) {
      const found = [];
      for (let start = 0; start < serials.length; start += PER_OCSP_REQUEST) {
        const asked = serials.slice(start, start + PER_OCSP_REQUEST).map((serial) => `-serial 0x${serial}`);
        const trust = `-CAfile ${root} -no-CApath -no-CAstore -verify_other ${issuer} -validity_period ${LEAP_SECONDS}`;
        const text = await verified(`ocsp ${trust} -issuer ${issuer} ${asked.join(' ')} -url ${ocspUrl}`);
        const answers = text.matchAll(/^0x(\w+): revoked\n.*\n.*\n\s*Reason: (\w+)/gm);
        found.push(...answers.map(([, serial, reason]) => [serial!, reason!] as const));
      }
      return found;
    },
  };
}
