import type { Operation, Whoami } from '@rootline/contracts/api';
import { createContext, use } from 'react';
import { isAllowed } from '../api/call.ts';

export const CallerContext = createContext<Whoami | undefined>(undefined);

/** Only decides what is shown. The server decides what is done. */
export function useMay(operation: Operation): boolean {
  return isAllowed(operation, use(CallerContext)?.role ?? null);
}

export const userOf = ({ owner }: Whoami): string => owner.replace(/^console:/, '');
