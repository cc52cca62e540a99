import { ACME_ROUTES, type AcmeOperation, type Output } from '@rootline/contracts/api';
import type { ServiceContext } from '@rootline/host';
import {
  type ApiCaller,
  authenticatedByCa,
  createGate,
  type Operations,
  pageOf,
  restRoutes,
} from '@rootline/host/api';
import type { Routes } from '@rootline/platform';
import type { Queryable } from '@rootline/store';
import { isDeviceName } from '@rootline/x509';

type Account = Omit<Output<'listAcmeAccounts'>['items'][number], 'createdAt'> & { createdAt: Date };
type Failure = Omit<Output<'listAcmeFailures'>['items'][number], 'time'> & { time: Date };

const ACCOUNTS = `
  SELECT id, status, contacts, external_key_id AS "externalKeyId", created_at AS "createdAt",
         coalesce(jwk ->> 'crv', jwk ->> 'alg', jwk ->> 'kty') AS "keyType"
  FROM acme.accounts
  WHERE $1::text IS NULL OR (created_at, id) < ((SELECT created_at FROM acme.accounts WHERE id = $1), $1)
  ORDER BY created_at DESC, id DESC LIMIT $2`;

const FAILURES = `
  SELECT failed_at AS time, account_id AS "accountId", challenge_type AS "challengeType",
         json_build_object('type', identifier_type, 'value', identifier_value) AS identifier,
         error ->> 'type' AS "problemType", error ->> 'code' AS code, error ->> 'detail' AS detail
  FROM acme.authorizations WHERE failed_at IS NOT NULL ORDER BY failed_at DESC LIMIT $1`;

function operations(database: Queryable): Operations<AcmeOperation, ApiCaller> {
  return {
    async listAcmeAccounts({ input: { cursor, limit } }) {
      const accounts = await database.query<Account>(ACCOUNTS, [cursor, limit + 1]);
      return pageOf(
        accounts.map((one) => ({ ...one, createdAt: one.createdAt.toISOString() })),
        limit,
        ({ id }) => id,
      );
    },

    async listAcmeFailures({ input: { limit } }) {
      const items = (await database.query<Failure>(FAILURES, [limit])).map(
        ({ time, identifier, ...failure }) => ({
          ...failure,
          time: time.toISOString(),
          identifier: isDeviceName(identifier)
            ? { ...identifier, value: `${Array.from(identifier.value).slice(0, 4).join('')}...` }
            : identifier,
        }),
      );
      return { items };
    },
  };
}

/** What operators may read of the ACME server. */
export function apiRoutes(context: ServiceContext): Routes {
  const gate = createGate({
    authenticate: authenticatedByCa(context),
    operations: operations(context.database),
    logger: context.logger,
  });
  return restRoutes(ACME_ROUTES, gate);
}
