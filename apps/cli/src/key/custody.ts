import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { allPages } from '../connection/pages.ts';
import { printable, printResult, table } from '../output.ts';
import { awaiting } from '../progress.ts';

export async function list(flags: ServerFlags): Promise<void> {
  using client = await connect(flags);
  const items = await allPages(client.listHeldKeys);
  const rows = items.map(({ name, algorithm, state, halves }) => {
    const places = halves.map((half) =>
      halves.length > 1 ? `${half.algorithm} in ${half.place}` : half.place,
    );
    return [name, algorithm, state === 'active' ? places.join(', ') : state];
  });
  printResult(flags.json, { items }, table([['NAME', 'ALGORITHM', 'WHERE'], ...rows]));
}

export async function rotateMaster(flags: ServerFlags): Promise<void> {
  using client = await connect(flags);
  const rotation = await awaiting('Encrypting the keys anew', client.rotateMasterKey());
  const { generation, isChanged, file, oldKeyFile } = rotation;
  const lines = [
    `The keys are ${isChanged ? 'now' : 'already'} encrypted under master key ${generation}.`,
    oldKeyFile === null
      ? `Back up ${file}.next. Then, for every signing replica, make it the content of ${file} and remove the .next file.`
      : `Back up ${file} now. The old key is in ${oldKeyFile}; move it off the server.`,
    'Database backups from before the rotation need the old key. Delete it only when the last of them is gone.',
  ];
  printResult(flags.json, rotation, lines.map(printable).join('\n'));
}
