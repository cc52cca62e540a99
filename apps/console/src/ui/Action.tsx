import type { Operation } from '@rootline/contracts/api';
import { type ReactNode, useEffect, useState } from 'react';
import { useMay } from '../session/context.ts';
import { FormDialog, type FormDialogProps } from './FormDialog.tsx';
import { visible } from './visible.ts';

interface OpenerProps {
  /** The button is there only for a role that may call it. */
  operation: Operation;
  label: string;
  /** Tells the buttons of a table's rows apart for a screen reader. */
  subject?: string;
  className?: string | undefined;
  children: (close: () => void) => ReactNode;
}

/** A button often goes once its work is done, and would take the focus with it. */
function rescueFocus(): void {
  if (document.activeElement === document.body) document.querySelector('h1')?.focus({ preventScroll: true });
}

/** A button that opens a dialog. */
export function Opener({ operation, label, subject, className, children }: OpenerProps): ReactNode {
  const [isOpen, setOpen] = useState(false);
  useEffect(() => rescueFocus, []);
  if (!useMay(operation)) return null;
  return (
    <>
      <button
        type="button"
        className={className}
        aria-haspopup="dialog"
        aria-label={subject && `${label} ${visible(subject)}`}
        onClick={() => setOpen(true)}
      >
        {label}
      </button>
      {isOpen && children(() => setOpen(false))}
    </>
  );
}

type ActionProps = Pick<OpenerProps, 'operation' | 'label' | 'subject'> &
  Omit<FormDialogProps, 'onClose'> & { isPrimary?: boolean };

/** A button that opens a form or asks for confirmation. */
export function Action({ operation, label, subject, isPrimary, ...dialog }: ActionProps): ReactNode {
  const className = isPrimary ? 'primary' : dialog.isDangerous ? 'danger' : undefined;
  return (
    <Opener {...{ operation, label, subject, className }}>
      {(close) => <FormDialog {...dialog} onClose={close} />}
    </Opener>
  );
}
