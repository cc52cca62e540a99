import { type ReactNode, useEffect, useRef, useState } from 'react';
import { flushSync } from 'react-dom';
import { reloadAll } from '../api/use-load.ts';
import { CopyButton } from './CopyButton.tsx';
import { Dialog } from './Dialog.tsx';
import { FormValues } from './form-values.ts';
import { Failure, Notice } from './states.tsx';
import { announce } from './Toast.tsx';
import { useTask } from './use-task.ts';

interface Secrets {
  readonly title: string;
  readonly usage: ReactNode;
  /** By their labels. */
  readonly values: Record<string, string>;
}

export interface FormDialogProps {
  title: string;
  submitLabel: string;
  isDangerous?: boolean;
  isReady?: boolean;
  /** Resolves with a sentence on what was done, or with secrets to show once. */
  onSubmit: (form: FormValues) => Promise<string | Secrets>;
  onClose: () => void;
  children: ReactNode;
}

function ShownOnce({ usage, values, onClose }: Secrets & { onClose: () => void }): ReactNode {
  const box = useRef<HTMLDivElement>(null);
  useEffect(() => box.current?.focus(), []);
  return (
    <div className="stack" ref={box} tabIndex={-1}>
      <Notice tone="warning">Copy it now. It cannot be shown again.</Notice>
      {Object.entries(values).map(([label, value]) => (
        <div key={label} className="secret" role="group" aria-label={label}>
          <strong>{label}</strong>
          <pre>{value}</pre>
          <CopyButton label={label} value={value} />
        </div>
      ))}
      <p className="muted">{usage}</p>
      <footer className="row">
        <button type="button" className="primary" onClick={onClose}>
          Done
        </button>
      </footer>
    </div>
  );
}

/** After a refusal it stays open, with all that was typed. */
export function FormDialog(props: FormDialogProps): ReactNode {
  const { title, submitLabel, isDangerous, isReady = true, onSubmit, onClose, children } = props;
  const { isBusy, error, run } = useTask();
  const [secrets, setSecrets] = useState<Secrets>();
  const close = (): void => {
    // Gone before the reload, which would repeat the dialog's own loads, or fail and take a secret away.
    flushSync(onClose);
    reloadAll();
  };
  const submit = async (form: FormValues): Promise<void> => {
    const outcome = await onSubmit(form);
    if (typeof outcome === 'string') {
      close();
      announce(outcome);
    } else {
      setSecrets(outcome);
    }
  };
  return (
    <Dialog title={secrets?.title ?? title} isHeld={isBusy || secrets !== undefined} onClose={close}>
      {secrets ? (
        <ShownOnce {...secrets} onClose={close} />
      ) : (
        <form
          className="stack"
          onSubmit={(event) => {
            event.preventDefault();
            const form = new FormValues(event.currentTarget);
            run(() => submit(form));
          }}
        >
          {children}
          {error !== undefined && <Failure error={error} />}
          <footer className="row">
            <button type="button" disabled={isBusy} onClick={close}>
              Cancel
            </button>
            <button
              className={isDangerous ? 'primary danger' : 'primary'}
              disabled={!isReady}
              aria-disabled={isBusy}
            >
              {isBusy ? 'Working…' : submitLabel}
            </button>
          </footer>
        </form>
      )}
    </Dialog>
  );
}
