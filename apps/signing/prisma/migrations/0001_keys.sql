-- The master key itself is never stored here; its fingerprint tells a wrong one. The highest generation is in use.
CREATE TABLE master_keys (
  generation integer PRIMARY KEY,
  fingerprint text NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE keys (
  name text PRIMARY KEY,
  algorithm text NOT NULL,
  callers text[] NOT NULL,
  public_key bytea NOT NULL,
  exportable boolean NOT NULL,
  -- Such as {store} or, for a composite key in two places, that of its ML-DSA and of its ECDSA half.
  places text[] NOT NULL,
  -- What each place needs to use its part, which for the store is PKCS#8. It is under AES-256-GCM,
  -- which also authenticates the six columns above. Once the key is destroyed, it seals no bytes.
  sealed_private_key bytea NOT NULL,
  master_key_generation integer NOT NULL REFERENCES master_keys,
  created_at timestamptz NOT NULL DEFAULT now()
);
