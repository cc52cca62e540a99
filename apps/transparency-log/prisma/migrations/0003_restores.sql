-- Set if a restore froze the tree. It may once have had more entries than it has now.
ALTER TABLE trees ADD COLUMN restored_at timestamptz;
