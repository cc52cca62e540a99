import type { Digests } from '@rootline/signatures';
import type { Trust } from '@rootline/tlog';
import type { Certificate } from '@rootline/x509';
import { type ReactNode, useState } from 'react';
import { useLoad } from '../../api/use-load.ts';
import { SelectField } from '../../ui/fields.tsx';
import { FileDrop } from '../../ui/FileDrop.tsx';
import { Card } from '../../ui/Page.tsx';
import { visible } from '../../ui/visible.ts';
import { titleOf } from '../entry-text.ts';
import { Judged } from '../Refusal.tsx';
import { check } from './check.ts';
import { digestsOf } from './events.ts';
import { FindingView } from './FindingView.tsx';
import { readChain, readSubject, type Subject } from './read-file.ts';
import { useFile } from './use-file.ts';

const MIB = 1024 * 1024;
/** The `extra` of a certificate's proof is a time, and no event is that short. */
const TIME_BYTES = 8;

function Answer({ ask }: { ask: () => ReturnType<typeof check> }): ReactNode {
  return (
    <Judged load={useLoad('', ask)} isOfFile>
      {(finding) => <FindingView finding={finding} />}
    </Judged>
  );
}

export function CheckView({ trust }: { trust: Trust }): ReactNode {
  const first = useFile<Subject>();
  const second = useFile<{ certificates?: Certificate[]; artifact?: Digests }>();
  const [choice, setChoice] = useState({ files: '', position: 0 });
  const subject = first.value;
  const files = `${first.id} ${second.id}`;
  const position = choice.files === files ? choice.position : 0;
  const certificates =
    second.value?.certificates ?? (subject && 'certificates' in subject ? subject.certificates : []);
  const companions = { certificate: certificates[position], artifact: second.value?.artifact };
  return (
    <>
      <Card
        title="Check a file"
        lead="No file is uploaded. To look a certificate up, the server is sent its hash."
      >
        <div className="columns">
          <div onChangeCapture={() => [first, second].forEach(({ clear }) => clear())}>
            <FileDrop
              label="Certificate, proof or bundle"
              hint="A certificate or its chain, a .tlog-proof, or a signature bundle."
              maxBytes={64 * MIB}
              onFile={({ bytes }) => first.take(() => readSubject(bytes))}
            />
          </div>
          {subject?.kind === 'proof' && subject.proof.extra?.length === TIME_BYTES && (
            <div key={first.id} onChangeCapture={second.clear}>
              <FileDrop
                label="Your certificate (optional)"
                hint="With it, the proof needs no server."
                maxBytes={8 * MIB}
                onFile={({ bytes }) => second.take(() => ({ certificates: readChain(bytes) }))}
              />
            </div>
          )}
          {subject?.kind === 'bundle' && (
            <div key={first.id} onChangeCapture={second.clear}>
              <FileDrop
                label="The signed artifact (optional)"
                hint="Up to 1 GiB; rootline verify takes any size."
                maxBytes={1024 * MIB}
                onFile={({ bytes }) =>
                  second.take(async () => ({ artifact: await digestsOf(bytes, subject.bundle) }))
                }
              />
            </div>
          )}
        </div>
        {certificates.length > 1 && (
          <SelectField
            label="Certificate to check"
            hint={`The file holds ${certificates.length}. The result is about this one only.`}
            choices={certificates.map((one, at) => [String(at), visible(titleOf(one))] as const)}
            value={position}
            onChange={({ currentTarget }) => setChoice({ files, position: Number(currentTarget.value) })}
          />
        )}
      </Card>
      {subject && <Answer key={`${files} ${position}`} ask={() => check(subject, companions, trust)} />}
    </>
  );
}
