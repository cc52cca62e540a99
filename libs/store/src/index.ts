export { columnsOf, packed } from './batches.ts';
export { Database, type Orm, type Queryable, type Sharing, type Transaction } from './database.ts';
export { assertSchemaName, migrate, type Migrations } from './migrations.ts';
export { type Migrator, migratorFor } from './migrator.ts';
export { currentDatabase, ensureRole, lockOut, newPassword, type Role, roleName } from './roles.ts';
export { passwordIn, urlAs } from './connection.ts';
export { isUniqueViolation } from './failures.ts';
export type { SchemaDefinition } from './backup/tables.ts';
