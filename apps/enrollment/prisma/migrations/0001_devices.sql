CREATE TABLE devices (
  id text PRIMARY KEY,
  position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  state text NOT NULL CHECK (state IN ('pending', 'approved', 'blocked')),
  -- An operator approved it. What only an authorizer let in must pass that authorizer again.
  is_listed boolean NOT NULL,
  serial text UNIQUE,
  ek_hash text UNIQUE,
  dice_root_id text UNIQUE,
  name text,
  names jsonb NOT NULL DEFAULT '[]',
  attributes jsonb NOT NULL DEFAULT '{}',
  format text,
  attestation_type text,
  claims jsonb NOT NULL DEFAULT '{}',
  created_at timestamptz NOT NULL DEFAULT now(),
  seen_at timestamptz,
  -- Set while the certificates of a blocked device are still to be revoked.
  blocked_by text,
  revoke_until timestamptz,
  CHECK ((blocked_by IS NULL) = (revoke_until IS NULL)),
  CHECK (NOT is_listed OR state = 'approved')
);

CREATE INDEX devices_by_state ON devices (state, position) WHERE state <> 'approved';
CREATE INDEX devices_revoking ON devices (revoke_until) WHERE revoke_until IS NOT NULL;

CREATE TABLE certificates (
  serial text PRIMARY KEY,
  device_id text NOT NULL REFERENCES devices,
  purpose text NOT NULL,
  -- Those of the evidence that it was issued on.
  claims jsonb NOT NULL,
  issued_at timestamptz NOT NULL DEFAULT now(),
  not_after timestamptz NOT NULL
);

CREATE INDEX certificates_of_device ON certificates (device_id, issued_at);

CREATE TABLE tickets (
  id text PRIMARY KEY,
  secret_hash text NOT NULL UNIQUE,
  kind text NOT NULL CHECK (kind IN ('token', 'apple')),
  device_id text REFERENCES devices,
  created_by text NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  expires_at timestamptz NOT NULL,
  revoked_at timestamptz,
  -- An authorization's id or a key's hash, which alone may use it again.
  redeemed_by text
);

-- What a passed ACME challenge showed, until its order is finalized.
CREATE TABLE proofs (
  authorization_id text PRIMARY KEY,
  device_id text NOT NULL REFERENCES devices,
  public_key bytea NOT NULL,
  content jsonb NOT NULL,
  expires_at timestamptz NOT NULL
);

CREATE INDEX proofs_by_expiry ON proofs (expires_at);

-- Questions that can be answered once: TPM credentials and WebAuthn challenges.
CREATE TABLE challenges (
  id text PRIMARY KEY,
  content jsonb NOT NULL,
  expires_at timestamptz NOT NULL
);

CREATE INDEX challenges_by_expiry ON challenges (expires_at);

CREATE TABLE security_keys (
  device_id text PRIMARY KEY REFERENCES devices,
  credential_id bytea NOT NULL UNIQUE,
  public_key bytea NOT NULL,
  counter bigint NOT NULL
);

CREATE TABLE deliveries (
  observer text NOT NULL,
  id text NOT NULL,
  enrollment jsonb NOT NULL,
  tries integer NOT NULL DEFAULT 0,
  due_at timestamptz NOT NULL DEFAULT now(),
  created_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (observer, id)
);

CREATE INDEX deliveries_due ON deliveries (observer, due_at);
