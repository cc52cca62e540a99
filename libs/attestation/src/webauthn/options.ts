import { COSE_ALGORITHMS } from './credential-key.ts';

/** The members of WebAuthn's creation options (§5.4) that no policy changes. The user's id is base64url. */
export function creationOptions(
  rp: { id: string; name: string },
  user: { id: string; name: string },
): object {
  return {
    rp,
    user: { ...user, displayName: user.name },
    pubKeyCredParams: COSE_ALGORITHMS.map((alg) => ({ type: 'public-key', alg })),
  };
}
