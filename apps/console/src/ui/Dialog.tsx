import { type ReactNode, useId, useLayoutEffect, useRef } from 'react';
import { createPortal } from 'react-dom';
import { visible } from './visible.ts';

interface DialogProps {
  title: string;
  /** Escape does not close it, since an answer or a secret would be lost. */
  isHeld?: boolean;
  onClose: () => void;
  children: ReactNode;
}

/** Open for as long as it is rendered. The browser keeps the focus inside, and gives it back. */
export function Dialog({ title, isHeld, onClose, children }: DialogProps): ReactNode {
  const id = useId();
  const element = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    return () => dialog?.close();
  }, []);
  return createPortal(
    <dialog ref={element} aria-labelledby={id} closedby={isHeld ? 'none' : 'closerequest'} onClose={onClose}>
      <h2 id={id}>{visible(title)}</h2>
      {children}
    </dialog>,
    document.body,
  );
}
