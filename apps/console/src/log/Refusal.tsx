import { Misbehaviour } from '@rootline/audit/reading';
import { codeOf, hasKind, messageOf } from '@rootline/errors';
import type { ReactNode } from 'react';
import { type Load, reloadAll } from '../api/use-load.ts';
import type { Tone } from '../ui/Badge.tsx';
import { download } from '../ui/download.ts';
import { Loading, Notice } from '../ui/states.tsx';
import { Text } from '../ui/Text.tsx';

interface Verdict {
  readonly title: string;
  readonly tone: Tone;
  readonly advice: string;
}

const FILE_FAILS = 'The file does not verify';
const ANOTHER_TRUST = 'Make sure that trust.json is this installation’s.';

/** `isOfFile`: a dropped file was being checked, so what is invalid is that file. */
function verdictOn(error: unknown, isOfFile: boolean): Verdict {
  if (error instanceof Misbehaviour) {
    const advice = `${error.meaning} ${error.evidence.kind === 'checkpoint-invalid' ? ANOTHER_TRUST : ''}`;
    return { title: 'The log’s answer does not verify', tone: 'bad', advice };
  }
  switch (codeOf(error)) {
    case 'NOT_LOGGED':
      return {
        title: 'Not in the log',
        tone: 'bad',
        advice:
          'That is the server’s word: no proof can show that something is absent. Only the certificate’s hash was sent.',
      };
    case 'UNAVAILABLE':
      return {
        title: 'The server could not be reached',
        tone: 'warning',
        advice: 'That says nothing about the log. Check your connection and that the server runs.',
      };
    case 'VERIFIER_UNAVAILABLE':
      return { title: 'No verdict', tone: 'warning', advice: 'Run “rootline verify” instead.' };
  }
  return isOfFile && hasKind(error, 'invalid')
    ? { title: FILE_FAILS, tone: 'bad', advice: `Do not rely on it. ${ANOTHER_TRUST}` }
    : { title: 'No verdict', tone: 'warning', advice: 'If this lasts, run “rootline log audit”.' };
}

function Refusal({ error, isOfFile }: { error: unknown; isOfFile: boolean }): ReactNode {
  const { title, tone, advice } = verdictOn(error, isOfFile);
  const code = codeOf(error);
  return (
    <Notice tone={tone}>
      <h2 className="verdict">{title}</h2>
      <p>
        {/* After a colon, since it may begin with a path or a name. */}
        Reason: <Text>{messageOf(error)}</Text> {code && <code>{code}</code>}
      </p>
      <p>{advice}</p>
      <div className="row">
        {error instanceof Misbehaviour && (
          <button
            type="button"
            onClick={() => download('evidence.json', error.format(location.origin, new Date()))}
          >
            Save the evidence
          </button>
        )}
        {title !== FILE_FAILS && (
          <button type="button" onClick={reloadAll}>
            Try again
          </button>
        )}
      </div>
    </Notice>
  );
}

/** Like `Loaded`, but a failure is told as a verdict. */
export function Judged<Value>(props: {
  load: Load<Value>;
  isOfFile?: boolean;
  children: (value: Value) => ReactNode;
}): ReactNode {
  const { load, isOfFile = false, children } = props;
  if (load.state === 'loading') return <Loading />;
  return load.state === 'failed' ? <Refusal error={load.error} isOfFile={isOfFile} /> : children(load.value);
}
