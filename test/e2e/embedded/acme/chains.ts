import { describe, expect, it } from 'vitest';
import { expectProblem, linksOf, verdictOn } from '../../../support/acme-checks.ts';
import { splitChain } from '../../../support/acme-client.ts';
import { admin, client, newKey, newName } from './site.ts';

async function issue(profile: string) {
  const [name, holder] = [newName(), await newKey()];
  const { order } = await client.issue([name], await holder.csr([name]), { profile });
  return { name, holder, url: order.certificate as string };
}

/** The default first. Each links to all the others (RFC 8555 §7.4.2). */
async function chainsAt(url: string) {
  const urls = [url, ...linksOf(await client.post(url), 'alternate')];
  const answers = await Promise.all(urls.map((one) => client.post(one)));
  for (const [at, answer] of answers.entries()) {
    expect(linksOf(answer, 'alternate').sort()).toEqual(urls.toSpliced(at, 1).sort());
    expect(answer.headers.get('content-type')).toBe('application/pem-certificate-chain');
    expect(splitChain(answer.body)[0]!.raw).toEqual(splitChain(answers[0]!.body)[0]!.raw);
  }
  return answers.map(({ body }) => body as string);
}

describe('alternate chains', () => {
  it.each(['classic', 'ml-dsa'])('of %s lead OpenSSL to either root after a rollover', async (profile) => {
    const earlier = await issue(profile);
    const before = await chainsAt(earlier.url);
    expect(before.map((pem) => splitChain(pem).length)).toEqual([2, 3]);
    const oldRoot = splitChain(before[1]!).at(-1)!;

    await admin.rollRootOver(profile);
    expect(await chainsAt(earlier.url)).toEqual(before);
    for (const pem of before) expect(await verdictOn(pem, earlier.holder, earlier.name, oldRoot)).toBe('OK');

    const { name, holder, url } = await issue(profile);
    const chains = await chainsAt(url);
    const newRoot = splitChain(chains.at(-1)!).at(-1)!;
    const verdicts = [];
    for (const pem of chains) {
      const certificates = splitChain(pem);
      for (const [at, issuer] of certificates.slice(1).entries())
        expect(certificates[at]!.checkIssued(issuer) && certificates[at]!.verify(issuer.publicKey)).toBe(
          true,
        );
      verdicts.push([
        await verdictOn(pem, holder, name, oldRoot),
        await verdictOn(pem, holder, name, newRoot),
      ]);
    }
    expect(verdicts).toEqual([
      ['OK', 'OK'],
      ['UNABLE_TO_GET_ISSUER_CERT_LOCALLY', 'OK'],
      ['SELF_SIGNED_CERT_IN_CHAIN', 'OK'],
    ]);
  });

  it('are not found past the last, or before the order is valid', async () => {
    const { url } = await issue('hybrid');
    for (const chain of ['2', '-1', 'length', '%00'])
      expectProblem(await client.post(`${url}/${chain}`), '404 malformed NOT_FOUND');
    const pending = await client.order([newName()]);
    expectProblem(await client.post(`${pending.url}/certificate`), '404 malformed NOT_FOUND');
  });
});
