-- Both nonce tables are unlogged, so spending a nonce waits for no disk. A crash or failover
-- empties them together: with the record of spent nonces goes the key that made them valid.
CREATE UNLOGGED TABLE nonce_key (
  singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
  key bytea NOT NULL
);

CREATE UNLOGGED TABLE spent_nonces (
  nonce text PRIMARY KEY,
  expires_at timestamptz NOT NULL
);

CREATE TABLE accounts (
  id text PRIMARY KEY,
  thumbprint text NOT NULL UNIQUE,
  -- SHA-256 of the key's SubjectPublicKeyInfo, to recognise it in a CSR.
  spki_hash bytea NOT NULL,
  jwk jsonb NOT NULL,
  contacts text[] NOT NULL,
  status text NOT NULL CHECK (status IN ('valid', 'deactivated')),
  -- The CA's key that it was registered with, and the JWS that showed it.
  external_key_id text,
  external_binding jsonb,
  created_at timestamptz NOT NULL DEFAULT now()
);

CREATE INDEX accounts_spki_hash ON accounts (spki_hash);
CREATE INDEX accounts_by_age ON accounts (created_at, id);

CREATE TABLE orders (
  id text PRIMARY KEY,
  account_id text NOT NULL REFERENCES accounts,
  profile text NOT NULL,
  identifiers jsonb NOT NULL,
  -- One for each identifier, in their order.
  authorization_ids text[] NOT NULL,
  -- "ready" is never stored: it follows from the authorizations and the time.
  status text NOT NULL CHECK (status IN ('pending', 'processing', 'valid', 'invalid')),
  expires_at timestamptz NOT NULL,
  -- A valid order is kept as long as its certificate lasts, since it shows whose that is.
  needed_until timestamptz NOT NULL,
  not_before timestamptz,
  not_after timestamptz,
  -- As the client sent it.
  replaces text,
  -- The latest order that set out to replace this one's certificate.
  replaced_by text,
  csr bytea,
  -- When a replica may take up a finalization that was cut short, or tell the CA that it failed.
  retry_at timestamptz,
  serial text,
  -- As in RFC 9773.
  certificate_id text,
  error jsonb,
  created_at timestamptz NOT NULL DEFAULT now(),
  CHECK ((status = 'valid') = (serial IS NOT NULL AND certificate_id IS NOT NULL)),
  CHECK (status <> 'processing' OR (csr IS NOT NULL AND retry_at IS NOT NULL))
);

CREATE INDEX orders_unfinished ON orders (retry_at) WHERE retry_at IS NOT NULL;
CREATE INDEX orders_of_account ON orders (account_id, id);
CREATE INDEX orders_by_certificate ON orders (certificate_id) WHERE certificate_id IS NOT NULL;
CREATE INDEX orders_by_need ON orders (needed_until);

CREATE TABLE authorizations (
  id text PRIMARY KEY,
  account_id text NOT NULL REFERENCES accounts,
  identifier_type text NOT NULL,
  -- As ordered, so with the "*." of a wildcard.
  identifier_value text NOT NULL,
  -- "expired" is never stored: it follows from the time.
  status text NOT NULL CHECK (status IN ('pending', 'valid', 'invalid', 'deactivated', 'revoked')),
  expires_at timestamptz NOT NULL,
  -- The challenges share it. Only one of them can be answered, and the rest of the row is about that one.
  token text NOT NULL,
  challenge_type text,
  challenge_status text CHECK (challenge_status IN ('processing', 'valid', 'invalid')),
  -- Which process validates it, and when another may take over.
  claimed_by text,
  claimed_until timestamptz,
  validated_at timestamptz,
  error jsonb,
  -- What tpm-activate-01 has asked the TPM to open.
  credential jsonb,
  failed_at timestamptz,
  CHECK ((challenge_type IS NULL) = (challenge_status IS NULL)),
  CHECK (status <> 'valid' OR challenge_status IS NOT DISTINCT FROM 'valid')
);

CREATE INDEX authorizations_processing ON authorizations (claimed_until) WHERE challenge_status = 'processing';
CREATE INDEX authorizations_valid ON authorizations (account_id, identifier_value, expires_at) WHERE status = 'valid';
CREATE INDEX authorizations_by_expiry ON authorizations (expires_at);
CREATE INDEX authorizations_failed ON authorizations (failed_at) WHERE failed_at IS NOT NULL;
