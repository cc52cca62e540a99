CREATE TABLE issuers (
  name text PRIMARY KEY,
  hierarchy text NOT NULL,
  -- An external issuer is someone else's CA above one of ours; we have its certificate alone.
  role text NOT NULL CHECK (role IN ('root', 'issuing', 'external')),
  -- A pending one has keys, and waits for its certificate from an external CA.
  state text NOT NULL CHECK (state IN ('pending', 'active', 'retired', 'revoked')),
  -- Null if it signed itself.
  parent text REFERENCES issuers,
  certificate bytea,
  -- The same root, certified by the root before it.
  cross_certificate bytea,
  cross_issuer text REFERENCES issuers,
  -- Names in the signing service.
  key_name text UNIQUE,
  alt_key_name text UNIQUE,
  is_offline boolean NOT NULL DEFAULT false,
  -- Whether a copy of its keys has been handed out, without which it cannot go offline.
  is_exported boolean NOT NULL DEFAULT false,
  -- Counts the places handed out in this issuer's CRL shards.
  next_slot bigint NOT NULL DEFAULT 0,
  created_at timestamptz NOT NULL DEFAULT now(),
  CHECK ((state = 'pending') = (certificate IS NULL))
);

CREATE UNIQUE INDEX issuers_active ON issuers (hierarchy, role) WHERE state = 'active' AND role <> 'external';

-- The last number given out. A failed attempt keeps its own, since what it signed is recorded under that name.
CREATE TABLE issuer_numbers (
  hierarchy text NOT NULL,
  role text NOT NULL,
  last integer NOT NULL,
  PRIMARY KEY (hierarchy, role)
);

-- Every certificate that the CA has set out to sign, its own included. A row goes from reserved
-- (unsigned) to signed (der) to logged (log_index); only a logged one reaches a caller.
-- Those of the internal hierarchy are never logged.
CREATE TABLE certificates (
  -- Lower-case hexadecimal.
  serial text PRIMARY KEY,
  -- The name of the issuer; a root names itself.
  issuer text NOT NULL,
  kind text NOT NULL CHECK (kind IN ('leaf', 'ca', 'internal')),
  requester text NOT NULL,
  idempotency_key text NOT NULL,
  request_hash bytea NOT NULL,
  profile text NOT NULL,
  owner text NOT NULL,
  -- Each as "type:value".
  names text[] NOT NULL,
  -- How its issuer signs: hybrid, ml-dsa, composite or classic.
  form text NOT NULL,
  key_algorithm text NOT NULL,
  alt_key_algorithm text,
  not_before timestamptz NOT NULL,
  not_after timestamptz NOT NULL,
  -- Null if it names no CRL.
  crl_shard integer,
  unsigned bytea,
  der bytea,
  log_index bigint,
  revoked_at timestamptz,
  revocation_reason text,
  created_at timestamptz NOT NULL DEFAULT now(),
  UNIQUE (requester, idempotency_key),
  CHECK ((unsigned IS NULL) <> (der IS NULL)),
  CHECK (log_index IS NULL OR der IS NOT NULL),
  CHECK ((revoked_at IS NULL) = (revocation_reason IS NULL))
) WITH (fillfactor = 80);

-- Certificates do not compress.
ALTER TABLE certificates ALTER COLUMN der SET STORAGE EXTERNAL;

-- Searches go by expiry. No index involves der or log_index, so that setting them touches none.
CREATE INDEX certificates_by_expiry ON certificates (not_after, serial);
CREATE INDEX certificates_by_age ON certificates USING brin (created_at) WITH (autosummarize = on);
CREATE INDEX certificates_revoked ON certificates (not_after, serial) WHERE revoked_at IS NOT NULL;
CREATE INDEX certificates_in_crl ON certificates (issuer, crl_shard) WHERE revoked_at IS NOT NULL;

-- What a certificate can be found by: its names and their parent domains, its keys, its owner and
-- so on. Each term's certificates stand in order of expiry, so a page costs the same at any size.
CREATE TABLE search_terms (
  term text COLLATE "C" NOT NULL,
  not_after timestamptz NOT NULL,
  serial text NOT NULL,
  PRIMARY KEY (term, not_after, serial)
);

-- Fingerprints of compromised keys and of their halves.
CREATE TABLE blocked_keys (
  fingerprint text PRIMARY KEY,
  blocked_at timestamptz NOT NULL DEFAULT now()
);

-- Each shard's latest CRL. A revocation raises the revision, and the next reader has it rebuilt.
CREATE TABLE crls (
  issuer text NOT NULL REFERENCES issuers,
  shard integer NOT NULL,
  revision bigint NOT NULL DEFAULT 0,
  built_revision bigint,
  number bigint NOT NULL DEFAULT 0,
  this_update timestamptz,
  next_update timestamptz,
  der bytea,
  PRIMARY KEY (issuer, shard)
);

-- Long-lived certificates of the internal hierarchy. The CA honours only those listed and not revoked.
CREATE TABLE credentials (
  serial text PRIMARY KEY REFERENCES certificates,
  holder text NOT NULL,
  revoked_at timestamptz
);
