CREATE TABLE accounts (
  name text PRIMARY KEY,
  -- The owners of the API's callers who may use it.
  members text[] NOT NULL,
  monthly_quota integer,
  is_disabled boolean NOT NULL DEFAULT false,
  created_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE usage (
  account text NOT NULL REFERENCES accounts,
  -- Such as "2027-01", in UTC.
  month text NOT NULL,
  signatures bigint NOT NULL,
  PRIMARY KEY (account, month)
);

-- The keys themselves are in the key store, under names that follow from these columns.
CREATE TABLE team_keys (
  account text NOT NULL REFERENCES accounts,
  name text NOT NULL,
  purpose text NOT NULL CHECK (purpose IN ('signing', 'oracle')),
  -- The latest; versions count from 1.
  version integer NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (account, name)
);

CREATE TABLE certificates (
  serial text PRIMARY KEY,
  account text NOT NULL,
  key text NOT NULL,
  version integer NOT NULL,
  -- DER: the certificate, then its issuers.
  chain bytea[] NOT NULL,
  renew_at timestamptz NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now()
);

CREATE INDEX certificates_of_key ON certificates (account, key, version, created_at);

-- One row for each request. It is stored before it is logged, and its signatures leave only with a proof.
-- Payloads are not stored.
CREATE TABLE signatures (
  id text PRIMARY KEY,
  account text NOT NULL,
  idempotency_key text NOT NULL,
  key text NOT NULL,
  version integer NOT NULL,
  format text NOT NULL,
  actor text NOT NULL,
  -- Null for an oracle's key.
  serial text,
  -- Joined, in the order of the payloads.
  signatures bytea NOT NULL,
  lengths integer[] NOT NULL,
  -- The event's data as it is logged, since the log knows a repeat by these bytes.
  event text NOT NULL,
  -- These three are for a bundle.
  statement bytea,
  artifact_name text,
  artifact_digest text,
  created_at timestamptz NOT NULL,
  UNIQUE (account, idempotency_key)
);

-- Signatures do not compress.
ALTER TABLE signatures ALTER COLUMN signatures SET STORAGE EXTERNAL;

CREATE INDEX signatures_by_time ON signatures (account, created_at, id);
CREATE INDEX signatures_by_artifact ON signatures (account, artifact_digest, created_at, id) WHERE artifact_digest IS NOT NULL;

CREATE TABLE attachments (
  signature_id text NOT NULL REFERENCES signatures,
  position integer NOT NULL,
  kind text NOT NULL,
  name text NOT NULL,
  content bytea NOT NULL,
  PRIMARY KEY (signature_id, position)
);
