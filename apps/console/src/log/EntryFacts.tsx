import type { EventEntry } from '@rootline/tlog';
import { type Certificate, describeCertificate } from '@rootline/x509';
import type { ReactNode } from 'react';
import { Fact, Facts } from '../ui/Facts.tsx';
import { Text } from '../ui/Text.tsx';
import { Time } from '../ui/Time.tsx';
import { actorOf, detailsOf, namesOf, textOf, typeOf } from './entry-text.ts';
import type { Entry } from './reading/entries.ts';

function TextFact({
  label,
  mono,
  children,
}: {
  label: ReactNode;
  mono?: boolean;
  children: string | null;
}): ReactNode {
  return (
    <Fact label={label}>
      <Text mono={mono}>{children}</Text>
    </Fact>
  );
}

function TimeFact({ label, at }: { label: string; at: string | number }): ReactNode {
  return (
    <Fact label={label}>
      <Time exact at={at} />
    </Fact>
  );
}

function CertificateFacts({ certificate }: { certificate: Certificate }): ReactNode {
  const summary = describeCertificate(certificate);
  const names = [...namesOf(certificate), ...summary.unsupportedNames];
  return (
    <>
      <Fact label="Names">
        {(names.length > 0 ? names : ['']).map((name, position) => (
          <div key={position}>
            <Text>{name}</Text>
          </div>
        ))}
      </Fact>
      <TextFact label="Subject">{summary.subject}</TextFact>
      <TextFact label="Issuer">{summary.issuer}</TextFact>
      <TimeFact label="Valid from" at={summary.notBefore} />
      <TimeFact label="Valid until" at={summary.notAfter} />
      <TextFact label="Key">
        {[summary.key.algorithm, summary.altKey?.algorithm ?? []].flat().join(' + ')}
      </TextFact>
      <TextFact label="Signed with">
        {[summary.signatureAlgorithm, summary.altSignatureAlgorithm ?? []].flat().join(' + ')}
      </TextFact>
      <TextFact label="Serial" mono>
        {summary.serial}
      </TextFact>
      <TextFact label="SHA-256" mono>
        {summary.fingerprint}
      </TextFact>
    </>
  );
}

function EventFacts({ event }: { event: EventEntry }): ReactNode {
  return (
    <>
      <TextFact label="Type">{typeOf(event)}</TextFact>
      <TextFact label="Source">{event.source}</TextFact>
      <TextFact label="Actor">{actorOf(event)}</TextFact>
      <TimeFact label="Happened" at={event.time} />
      {detailsOf(event).map(([name, value]) => (
        // The prefix keeps a member from passing for one of the log's own.
        <TextFact key={name} label={<Text>{`data.${name}`}</Text>} mono>
          {textOf(value)}
        </TextFact>
      ))}
    </>
  );
}

export function EntryFacts({ entry }: { entry: Entry }): ReactNode {
  return (
    <Facts>
      {entry.type === 'event' ? (
        <EventFacts event={entry.event} />
      ) : (
        <CertificateFacts certificate={entry.certificate} />
      )}
      <TimeFact label="Logged" at={entry.loggedAt} />
    </Facts>
  );
}
