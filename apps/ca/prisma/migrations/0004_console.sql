CREATE TABLE console_users (
  -- Random, so that nothing of a removed user passes to a new one of its name. It is the WebAuthn user handle.
  id text PRIMARY KEY,
  name text NOT NULL UNIQUE,
  role text NOT NULL CHECK (role IN ('admin', 'auditor')),
  created_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE passkeys (
  id text PRIMARY KEY,
  user_id text NOT NULL REFERENCES console_users ON DELETE CASCADE,
  name text NOT NULL,
  credential_id bytea NOT NULL UNIQUE,
  public_key bytea NOT NULL,
  counter bigint NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  used_at timestamptz
);

-- Links, sessions and WebAuthn challenges, each by the SHA-256 of its 256 random bits.
CREATE TABLE console_secrets (
  hash bytea PRIMARY KEY,
  kind text NOT NULL CHECK (kind IN ('link', 'session', 'registration', 'assertion')),
  user_id text REFERENCES console_users ON DELETE CASCADE,
  -- The one that began a session.
  passkey_id text REFERENCES passkeys ON DELETE CASCADE,
  created_at timestamptz NOT NULL,
  expires_at timestamptz NOT NULL,
  CHECK ((kind = 'assertion') = (user_id IS NULL))
);
