import { type DiceCertificate, diceId, readDiceChain } from '@rootline/dice';
import type { OutputFlags } from '../actions.ts';
import { readInput } from '../input/files.ts';
import { fields, printResult } from '../output.ts';
import { describeMeasurement, hexOf, measurementFields } from './measurements.ts';

function roleOf({ mayCertify, pathLength }: DiceCertificate): string {
  if (!mayCertify) return 'end entity';
  return pathLength === 0 ? 'ECA' : 'CA';
}

export async function inspect({ json }: OutputFlags, file: string): Promise<void> {
  const chain = await readInput(file, readDiceChain);
  const rootKey = chain.rootKey && { id: diceId(chain.rootKey), algorithm: chain.rootKey.algorithm };
  const certificates = chain.certificates.map((one) => ({
    ...{ format: one.format, role: roleOf(one), subject: one.subject.text, issuer: one.issuer.text },
    ...{ id: diceId(one.publicKey), algorithm: one.publicKey.algorithm },
    ...{ challenge: hexOf(one.challenge), ueid: hexOf(one.ueid), flaw: one.flaw },
    measurements: one.measurements.map(describeMeasurement),
  }));
  const blocks = certificates.map((one, at) =>
    [
      fields({
        [`Certificate ${at + 1}`]: `${one.role}, ${one.format}`,
        ...{ '  Subject': one.subject, '  Issuer': one.issuer, '  Key': `${one.algorithm}, ID ${one.id}` },
        ...{ '  Challenge': one.challenge, '  UEID': one.ueid, '  Flaw': one.flaw },
      }),
      ...one.measurements.map((measurement) => fields(measurementFields(measurement))),
    ].join('\n'),
  );
  const text = [
    'This chain is not verified; use `rootline dice verify`.',
    ...(rootKey ? [fields({ 'Root key': `${rootKey.algorithm}, ID ${rootKey.id}` })] : []),
    ...blocks,
  ];
  printResult(json, { verified: false, rootKey, certificates }, text.join('\n\n'));
}
