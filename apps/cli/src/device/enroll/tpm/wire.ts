// TPM 2.0 Library, part 1, §18: commands and responses.
import { setTimeout as sleep } from 'node:timers/promises';
import { concatBytes, TlsReader, u16, u32, u8 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { type Channel, HEADER_LENGTH } from './channel.ts';

const COMMANDS = {
  CreatePrimary: 0x131,
  ActivateCredential: 0x147,
  Certify: 0x148,
  NV_Read: 0x14e,
  PolicySecret: 0x151,
  Create: 0x153,
  Load: 0x157,
  Sign: 0x15d,
  ContextLoad: 0x161,
  ContextSave: 0x162,
  FlushContext: 0x165,
  NV_ReadPublic: 0x169,
  ReadPublic: 0x173,
  StartAuthSession: 0x176,
  GetCapability: 0x17a,
};
type CommandName = keyof typeof COMMANDS;

const GIVE_A_HANDLE: readonly CommandName[] = ['CreatePrimary', 'Load', 'ContextLoad', 'StartAuthSession'];
const [NO_SESSIONS, SESSIONS] = [0x8001, 0x8002];
const CONTINUE_SESSION = 1;
/** TPM_RC_YIELDED, TPM_RC_TESTING and TPM_RC_RETRY. */
const BUSY = [0x908, 0x90a, 0x922];
const MAX_RETRIES = 8;

export const RC_INTEGRITY = 0x9f;
const HAS_PASSWORD = 'its owner or endorsement hierarchy has a password, which this command cannot give';
const LACKS_ALGORITHM = 'it lacks that kind of key; choose another --ek or --key-type';
const IS_FULL = 'other programs have filled its memory; use a resource manager, such as /dev/tpmrm0';
const CAUSES: Partial<Record<number, string>> = {
  0x83: LACKS_ALGORITHM,
  0x85: 'its owner or endorsement hierarchy is turned off; see the firmware settings',
  0x87: LACKS_ALGORITHM,
  0x8e: HAS_PASSWORD,
  0xa2: HAS_PASSWORD,
  0xa6: LACKS_ALGORITHM,
  0x100: 'it has not been started; run `tpm2_startup -c`',
  0x902: IS_FULL,
  0x903: IS_FULL,
  0x921: 'it is locked after wrong passwords; wait, or run `tpm2_dictionarylockout -c`',
};

/** An empty TPM2B. */
export const NOTHING = u16(0);
/** As a session, it stands for an empty password. */
export const PASSWORD = 0x40000009;

export class TpmError extends PkiError {
  /** Without the number of the handle, session or parameter that is at fault. */
  readonly reason: number;

  constructor(command: string, code: number) {
    const reason = code & 0x80 ? code & 0xbf : code;
    const hex = `0x${code.toString(16)}`;
    super(
      'TPM_REFUSED',
      `the TPM refuses ${command} with ${hex}: ${CAUSES[reason] ?? `\`tpm2_rc_decode ${hex}\` says why`}`,
    );
    this.reason = reason;
  }
}

export interface Request {
  readonly handles?: readonly number[];
  /** One for each handle that needs authorization. */
  readonly sessions?: readonly number[];
  readonly parameters?: readonly Uint8Array[];
}

function encode(name: CommandName, { handles = [], sessions = [], parameters = [] }: Request): Uint8Array {
  const area = concatBytes(
    ...sessions.flatMap((session) => [u32(session), NOTHING, u8(CONTINUE_SESSION), NOTHING]),
  );
  const body = concatBytes(
    ...handles.map(u32),
    ...(area.length > 0 ? [u32(area.length), area] : []),
    ...parameters,
  );
  const tag = area.length > 0 ? SESSIONS : NO_SESSIONS;
  return concatBytes(u16(tag), u32(HEADER_LENGTH + body.length), u32(COMMANDS[name]), body);
}

/** `handle` is 0 for a command that gives none. */
export async function send(
  channel: Channel,
  name: CommandName,
  request: Request,
): Promise<{ handle: number; out: TlsReader }> {
  for (let retries = 0; ; retries++) {
    const reader = new TlsReader(await channel.exchange(encode(name, request)));
    const [tag, , code] = [reader.u16(), reader.u32(), reader.u32()];
    if (code === 0) {
      const handle = GIVE_A_HANDLE.includes(name) ? reader.u32() : 0;
      return { handle, out: tag === SESSIONS ? new TlsReader(reader.bytes(reader.u32())) : reader };
    }
    if (!BUSY.includes(code) || retries === MAX_RETRIES) throw new TpmError(name, code);
    await sleep(10 * 2 ** retries);
  }
}
