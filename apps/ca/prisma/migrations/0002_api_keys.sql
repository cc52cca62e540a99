CREATE TABLE api_keys (
  -- Also the public part of the key.
  id text PRIMARY KEY,
  -- SHA-256 of the whole key. With 256 random bits in it, a slow hash would add nothing.
  hash bytea NOT NULL,
  role text NOT NULL CHECK (role IN ('admin', 'auditor', 'issuer', 'signer')),
  owner text NOT NULL,
  -- The profiles and name patterns of an issuer.
  scope jsonb,
  created_by text NOT NULL,
  created_at timestamptz NOT NULL,
  expires_at timestamptz NOT NULL,
  revoked_at timestamptz,
  CHECK ((role = 'issuer') = (scope IS NOT NULL))
);
