import type { CaOperation } from '@rootline/contracts/api';
import type * as api from '@rootline/host/api';
import type { Principal } from './callers/principal.ts';

export type Operations<Names extends CaOperation> = api.Operations<Names, Principal>;
