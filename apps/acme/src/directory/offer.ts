import type { AcmeProfile } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { type Config, waitAtMost } from '@rootline/platform';
import { quoteName } from '@rootline/x509';
import type { Backend } from '../backend.ts';

const FRESH_MS = 2000;
const PATIENCE_MS = 500;

/** The profiles on offer. The last answer stands in while the CA is away, since the CA checks each order itself. */
export class Offer {
  readonly #backend: Pick<Backend, 'listAcmeProfiles'>;
  readonly #isBindingRequired: boolean;
  #known: readonly AcmeProfile[] | undefined;
  #asked: { at: number; answer: Promise<readonly AcmeProfile[]> } | undefined;

  constructor(backend: Pick<Backend, 'listAcmeProfiles'>, { acmeExternalAccounts }: Config) {
    this.#backend = backend;
    this.#isBindingRequired = acmeExternalAccounts === 'required';
  }

  async all(): Promise<readonly AcmeProfile[]> {
    if (!this.#asked || performance.now() - this.#asked.at > FRESH_MS) {
      const answer = this.#backend.listAcmeProfiles({}).then(({ profiles }) => (this.#known = profiles));
      this.#asked = { at: performance.now(), answer };
    }
    const { answer } = this.#asked;
    if (!this.#known) return answer;
    return (await waitAtMost(PATIENCE_MS, answer).catch(() => undefined)) ?? this.#known;
  }

  /** What a directory lists: one profile if its path names one, and else all. */
  async under(name: string | undefined): Promise<readonly AcmeProfile[]> {
    const all = await this.all();
    const listed = all.filter((profile) => name === undefined || profile.name === name);
    if (name === undefined || listed.length > 0) return listed;
    throw new PkiError(
      'NOT_FOUND',
      `no profile ${quoteName(name)} is offered; the profiles are ${all.map((one) => one.name).join(', ')}`,
    );
  }

  /** Whether an account without a binding could order nothing from that directory. */
  async needsBinding(name: string | undefined): Promise<boolean> {
    return (await this.under(name)).every(({ needsBinding }) => needsBinding) || this.#isBindingRequired;
  }
}
