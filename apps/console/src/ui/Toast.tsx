import { type ReactNode, useEffect, useState } from 'react';
import { Text } from './Text.tsx';

const SHOWN_MS = 6000;
const messages = new EventTarget();

/** Tells that something was done. The page shows the lasting result. */
export function announce(message: string): void {
  messages.dispatchEvent(new CustomEvent('message', { detail: message }));
}

export function Toast(): ReactNode {
  const [message, setMessage] = useState<string>();
  useEffect(() => {
    let timer: number | undefined;
    const show = (event: Event): void => {
      setMessage((event as CustomEvent<string>).detail);
      clearTimeout(timer);
      timer = window.setTimeout(() => setMessage(undefined), SHOWN_MS);
    };
    messages.addEventListener('message', show);
    return () => {
      clearTimeout(timer);
      messages.removeEventListener('message', show);
    };
  }, []);
  return (
    <div className="toast" aria-live="polite">
      {message !== undefined && <Text>{message}</Text>}
    </div>
  );
}
