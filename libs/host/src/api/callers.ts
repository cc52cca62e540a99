import { CallerService, type Presented } from '@rootline/contracts';
import { type Role, ROLES } from '@rootline/contracts/api';
import type { ServiceContext } from '../service.ts';

export interface ApiCaller {
  readonly role: Role | null;
  readonly actor: string;
  readonly owner: string;
}

/** For the part of the API that another service has: the CA says who a caller is. */
export function authenticatedByCa(context: ServiceContext): (presented: Presented) => Promise<ApiCaller> {
  const callers = context.client(CallerService);
  return async (presented) => {
    const { role, actor, owner } = await callers.authenticate(presented);
    return { role: ROLES.find((known) => known === role) ?? null, actor, owner };
  };
}
