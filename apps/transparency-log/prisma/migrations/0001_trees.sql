-- A tree's row is its latest checkpoint. Replacing it is the commit of a round.
CREATE TABLE trees (
  name text PRIMARY KEY,
  kind text NOT NULL CHECK (kind IN ('certificates', 'events')),
  -- Counts the trees of one kind from 1. All but the last are frozen.
  number integer NOT NULL,
  frozen_at timestamptz,
  origin text NOT NULL,
  ecdsa_key_name text NOT NULL UNIQUE,
  ml_dsa_key_name text NOT NULL UNIQUE,
  size bigint NOT NULL,
  -- Milliseconds; each checkpoint's is later than the one before.
  timestamp bigint NOT NULL,
  checkpoint text NOT NULL,
  -- The lease only keeps replicas from competing. The epoch is what fences a former writer.
  writer text,
  writer_epoch bigint NOT NULL DEFAULT 0,
  lease_until timestamptz,
  created_at timestamptz NOT NULL DEFAULT now(),
  UNIQUE (kind, number)
);

-- Rows here and in tile_hashes are never changed; a tile is a range of them.
CREATE TABLE entries (
  tree text NOT NULL,
  index bigint NOT NULL,
  timestamp bigint NOT NULL,
  duplicate_key bytea NOT NULL,
  leaf_hash bytea NOT NULL,
  -- As it stands in a data tile or an entry bundle.
  record bytea NOT NULL,
  PRIMARY KEY (tree, index),
  UNIQUE (tree, duplicate_key)
);

CREATE INDEX entries_by_hash ON entries USING hash (leaf_hash);

-- Certificates do not compress.
ALTER TABLE entries ALTER COLUMN record SET STORAGE EXTERNAL;

-- Tile levels 1 and up. Level 0 is entries.leaf_hash.
CREATE TABLE tile_hashes (
  tree text NOT NULL,
  level integer NOT NULL,
  position bigint NOT NULL,
  hash bytea NOT NULL,
  PRIMARY KEY (tree, level, position)
);

CREATE TABLE issuers (
  -- SHA-256 of the certificate, in hexadecimal.
  fingerprint text PRIMARY KEY,
  certificate bytea NOT NULL,
  -- Fingerprints from this issuer up to its root. Empty unless the CA registered it.
  chain text[] NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now()
);

-- Signatures are randomised, so the first SCT of an entry is kept for every repeat.
CREATE TABLE scts (
  tree text NOT NULL,
  index bigint NOT NULL,
  sct bytea NOT NULL,
  PRIMARY KEY (tree, index)
);
