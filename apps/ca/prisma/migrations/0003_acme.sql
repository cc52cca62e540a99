-- Keys for ACME external account binding. The signing service derives each secret from the id.
CREATE TABLE external_keys (
  id text PRIMARY KEY,
  owner text NOT NULL,
  -- Profiles and name patterns.
  scope jsonb NOT NULL,
  accounts integer NOT NULL DEFAULT 0,
  max_accounts integer NOT NULL,
  created_by text NOT NULL,
  created_at timestamptz NOT NULL,
  expires_at timestamptz NOT NULL,
  revoked_at timestamptz,
  CHECK (accounts <= max_accounts)
);

CREATE TABLE external_bindings (
  key_id text NOT NULL REFERENCES external_keys,
  -- Of the account's key at the time.
  thumbprint text NOT NULL,
  account_id text NOT NULL,
  PRIMARY KEY (key_id, thumbprint)
);

-- Renewals that an operator has pulled forward.
CREATE TABLE renewal_windows (
  serial text PRIMARY KEY REFERENCES certificates,
  starts_at timestamptz NOT NULL,
  ends_at timestamptz NOT NULL,
  explanation_url text
);

-- An owner that orders one profile over ACME gets the other.
CREATE TABLE profile_moves (
  owner text NOT NULL,
  from_profile text NOT NULL,
  to_profile text NOT NULL,
  PRIMARY KEY (owner, from_profile)
);
