import type { ImportedJwk } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { ANYONE, type RouteAccess, sendProblem } from '@rootline/platform';
import type { FastifyInstance, FastifyReply } from 'fastify';
import type { Account } from '../accounts/account.ts';
import { toProblem } from '../problems.ts';
import { Admission } from './admission.ts';
import type { Authenticator, Post } from './authenticate.ts';
import { assertPostAsGet, type Payload } from './payload.ts';

export interface Answer {
  readonly status?: 200 | 201 | 204;
  readonly headers?: Readonly<Record<string, string | number>>;
  readonly links?: readonly { readonly url: string; readonly rel: string }[];
  /** The one resource without a link to the directory (RFC 8555 §7.1). */
  readonly isDirectory?: true;
  /** An object is sent as JSON. */
  readonly body?: object | { readonly type: string; readonly text: string };
}

/** Only those that the route's path has are set. */
interface Params {
  readonly id: string;
  readonly type: string;
  readonly chain?: string;
  readonly profile?: string;
}

interface Signed {
  readonly payload: Payload;
  readonly params: Params;
  readonly url: string;
  /** The client's. */
  readonly address: string;
}

export type AccountRequest = Signed & { readonly account: Account };
export type KeyRequest = Signed & { readonly key: ImportedJwk };

export function send(reply: FastifyReply, answer: Answer): FastifyReply {
  const { status = 200, headers = {}, links = [], isDirectory, body } = answer;
  reply.code(status).headers(headers);
  if (isDirectory) reply.removeHeader('link');
  if (links.length > 0)
    reply.header('link', [reply.getHeader('link'), ...links.map(({ url, rel }) => `<${url}>;rel="${rel}"`)]);
  if (!body) return reply.send();
  // Indented, for clients that read JSON with text patterns; as bytes, so that no charset is added.
  const { type, text } =
    'text' in body ? body : { type: 'application/json', text: JSON.stringify(body, null, 2) };
  return reply.type(type).send(Buffer.from(text));
}

/** The only way to add a POST route, so that none can forget to authenticate. */
export class Router {
  readonly #app: FastifyInstance;
  readonly #authenticator: Authenticator;
  readonly #publicUrl: string;
  readonly #admission = new Admission();

  constructor(app: FastifyInstance, authenticator: Authenticator, publicUrl: string) {
    this.#app = app;
    this.#authenticator = authenticator;
    this.#publicUrl = publicUrl;
  }

  forKeyHolder(path: string, handle: (request: KeyRequest) => Promise<Answer>): void {
    this.#post(path, 'acme-key-holder', (post: Post) => this.#authenticator.byKey(post), handle);
    this.#refuseGet(path);
  }

  forAccount(path: string, handle: (request: AccountRequest) => Promise<Answer>): void {
    this.#post(path, 'acme-account', (post: Post) => this.#authenticator.byAccount(post), handle);
    this.#refuseGet(path);
  }

  forAccountOrKeyHolder(
    path: string,
    handle: (request: AccountRequest | KeyRequest) => Promise<Answer>,
  ): void {
    this.#post(
      path,
      'acme-account-or-key-holder',
      (post: Post) => this.#authenticator.byEither(post),
      handle,
    );
    this.#refuseGet(path);
  }

  /** By GET and HEAD, and for an account also by POST-as-GET (RFC 8555 §6.3). */
  forAnyone(path: string, handle: (params: Params, method: string) => Promise<Answer>): void {
    this.#app.get<{ Params: Params }>(
      path,
      { ...ANYONE, exposeHeadRoute: true },
      async ({ params, method }, reply) => send(reply, await handle(params, method)),
    );
    this.#post(
      path,
      'acme-account',
      (post: Post) => this.#authenticator.byAccount(post),
      ({ payload, params }) => {
        assertPostAsGet(payload);
        return handle(params, 'POST');
      },
    );
  }

  #post<Sender extends { payload: Payload }>(
    path: string,
    access: RouteAccess,
    authenticate: (post: Post) => Promise<Sender>,
    handle: (request: Sender & Signed) => Promise<Answer>,
  ): void {
    this.#app.post<{ Params: Params }>(path, { config: { access } }, async (request, reply) => {
      const body = (request.body as Uint8Array | undefined) ?? new Uint8Array();
      const url = this.#publicUrl + request.url;
      const answer = await this.#admission.run(
        path,
        () => authenticate({ body, url }),
        (sender) => handle({ ...sender, params: request.params, url, address: request.ip }),
      );
      return send(reply, answer);
    });
  }

  /** RFC 8555 §6.3. */
  #refuseGet(path: string): void {
    this.#app.get(path, ANYONE, (_, reply) => {
      const error = new PkiError('REQUEST_INVALID', 'this resource takes only a signed POST');
      return sendProblem(reply.header('allow', 'POST'), toProblem(error, 405));
    });
  }
}
