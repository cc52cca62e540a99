import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readDeviceFile } from './device-file.ts';

const read = (file: string | Uint8Array) =>
  readDeviceFile(typeof file === 'string' ? Buffer.from(file) : file);
const bare = { name: null, ekHash: null, diceRootId: null, format: null, attributes: {} };
const [EK, ROOT] = ['ab'.repeat(32), 'cd'.repeat(20)];

/** Such as "2:A1". */
function serialsOf(file: string | Uint8Array): string[] {
  const { rows, problems } = read(file);
  expect(problems).toEqual([]);
  return rows.map(({ line, serial }) => `${line}:${serial}`);
}

describe('columns', () => {
  it('are each put in their place', () => {
    const header = 'Name,Serial,EK Hash,dice_root_id,Attestation Format,Owner,Room,Owner,,__proto__';
    expect(read(`${header}\nPC,00aB,${EK.toUpperCase()},${ROOT},TPM,'t Hooft,,'007,x,y\n`).rows).toEqual([
      {
        ...{ line: 2, serial: '00aB', name: 'PC', ekHash: EK, diceRootId: ROOT, format: 'tpm' },
        attributes: JSON.parse(`{"Owner":"'t Hooft","Owner (2)":"007","column 9":"x","__proto__":"y"}`),
      },
    ]);
  });

  it.each([
    ['Computer Name,Serial Number,Model Identifier,Full Name', 'PC,A1,x,x'],
    ['Device ID,Device name,Enrollment date,Serial number', 'x,PC,x,A1'],
    ['device_id,device_name,serial_number', 'x,PC,A1'],
    ['deviceId,serialNumber,Friendly Name', 'x,A1,PC'],
    ['Device Serial Number,Hardware Hash,hostname', `A1,${'T'.repeat(4000)},PC`],
    ['SERIAL_NO,Display Name', 'A1,PC'],
    ['S/N,name', 'A1,PC'],
    ['Numéro de série,name', 'A1,PC'],
    ['"Serial\nNumber",name', 'A1,PC'],
    ['"Device\nName",Serial #', 'PC,A1'],
    ['S/N,Battery Serial Number,Serial Number,name', '1,x,A1,PC'],
    ['Serial Number,Serial #,serial,Device Name,name', 'x,x,A1,x,PC'],
  ])('are found in %j', (header, row) => {
    expect(read(`${header}\n${row}`)).toMatchObject({ rows: [{ serial: 'A1', name: 'PC' }], problems: [] });
  });

  it('give the format under a bare "Format" only if it holds one', () => {
    expect(read('serial,Format\nA1,APFS').rows).toMatchObject([
      { format: null, attributes: { Format: 'APFS' } },
    ]);
    expect(read('serial,format\nA1,mine\nA2,Apple').rows).toMatchObject([
      { format: 'mine' },
      { format: 'apple' },
    ]);
  });

  it('are left out if they seem to hold secrets', () => {
    const secret = [
      'Admin Password',
      'SIM PIN2',
      'devicePIN',
      'PINCode',
      'FileVault Recovery Key',
      'bypass_code',
      'token',
    ];
    const plain = ['Shipping', 'Keyboard', 'Secretary', 'Postal Code'];
    const { rows, ignoredColumns } = read(`serial,${[...secret, ...plain]}\nA1${',x'.repeat(11)}`);
    expect([ignoredColumns, Object.keys(rows[0]!.attributes)]).toEqual([secret, plain]);
  });
});

it.each([
  ['one column', 'serial\n007\n\nb2\n', '2:007 4:b2'],
  ['only a header', 'serial,name\n', ''],
  ["Excel's sep line", '\ufeffsep=;\r\nserial;a,b,c\r\nA1;1,5\r\n', '3:A1'],
  ['a separator that only the sep line gives', '"sep=^"\nname^serial\nx^A1', '3:A1'],
  [
    "Excel's Unicode Text",
    Buffer.from('\ufeffname\tserial\r\n\tA1\r\n"a,b"\tA2\r\n', 'utf16le'),
    '2:A1 3:A2',
  ],
  ["Python's doubled line ends on Windows", 'serial,name\r\r\nA1,x\r\r\nA2,y\r\r\n', '3:A1 5:A2'],
  ['trailing separators and empty rows', ',,\nserial,name,,\nA1,x,,,,\n,,\n \n"",\nA2\n\x1a', '3:A1 7:A2'],
  ['line breaks in cells', 'note,serial\r\n"a\r\n\r\n""b""\n",A1\r\nc,A2', '2:A1 6:A2'],
  ['padding', ' name ;\u00a0serial\u00a0\n "a;b" ; \u200eA1\u00a0\nx;\u00a0" A2 "\u00a0', '2:A1 3:A2'],
  ['text marks', `serial\n="001"\n"=""002"""\n'003\n'004'`, '2:001 3:002 4:003 5:004'],
  ['a quote inside a cell', 'model,serial\nAir 13",A1\nPro 16",A2', '2:A1 3:A2'],
  ['serials that resemble numbers', 'serial\n12E34\n1.5\n#7', '2:12E34 3:1.5 4:#7'],
  ['an exact repeat', 'serial,name\nA1,x\n A1 ,"x"\na1,x', '2:A1 4:a1'],
  ['a repeated header', 'serial,name\nAA,x\n\ufeffserial,name\nA2,y', '2:AA 4:A2'],
  ['a cell that could be a header', 'serial,country\nAA,DE\nB2,SN\nCC,SN\nDD,FR', '2:AA 3:B2 4:CC 5:DD'],
])('reads a file with %s', (_, file, serials) => expect(serialsOf(file).join(' ')).toBe(serials));

const TITLES = [
  'Devices by serial number',
  'Serial Number',
  'Serial numbers,,',
  'Export; by; serial; all',
  'Export, by, serial, all',
  '"Fleet" report, "all',
  '"Fleet',
  '"Two\nlines"',
  'Sorted by,Serial Number\nDate,2026-01-02',
  'Serial\n\n12',
];

it.each(TITLES)('finds the header below %j', (title) => {
  const line = title.split('\n').length + 2;
  for (const table of ['serial\nA1', 'room,serial\n"x",A1', 'Serial Number;room\nA1;x', 'name\tS/N\nx\tA1'])
    expect(serialsOf(`${title}\n${table}`)).toEqual([`${line}:A1`]);
});

it.each([
  ['1.23457E+11', 'a spreadsheet has turned'],
  ['"1,23457E+11"', 'a spreadsheet has turned'],
  ['1E+15', 'a spreadsheet has turned'],
  ['#N/A', 'a spreadsheet has turned'],
  ['---', 'no letter or digit'],
  [',x', 'serial is empty'],
  ['"B\n2"', 'control'],
  ['B\u202e2', 'control'],
  ['B2,\x1b[2J', '"name" holds a control'],
  ['B2,,,,,a\0b', '"note" holds a control'],
  ['B'.repeat(257), 'more than 256 characters'],
  [`B2,,,,,${'x'.repeat(8193)}`, '"note" has more than 8192'],
  ['B2,,,,,a,b', '7 cells and the header 6'],
  ['B2,,abc', '"ek hash" must be'],
  ['B2,,,abc', '"dice root" must be'],
  ['B2,,,,a b', '"fmt" must be'],
  ['A1,other', 'lines 2 and 3 differ, but have the same serial'],
  [`B2,,${EK}`, 'lines 2 and 3 differ, but have the same EK hash'],
  [`B2,,,${ROOT}`, 'lines 2 and 3 differ, but have the same DICE root'],
])('names bad row %#, and reads on', (row, cause) => {
  expect(read(`serial,name,ek hash,dice root,fmt,note\nA1,,${EK},${ROOT}\n${row}\nC3`)).toMatchObject({
    rows: [{ serial: 'A1' }, { serial: 'C3' }],
    problems: [{ line: 3, message: expect.stringContaining(cause) }],
  });
});

it('takes no separator for part of the only column', () => {
  expect(read('serial\nA1;laptop\n"A;2"')).toMatchObject({
    rows: [{ serial: 'A;2' }],
    problems: [{ line: 2 }],
  });
});

it.each([
  [/^line 1: the file is empty/, '\ufeff \r\n'],
  [/^line 1: no header with a serial/, 'name,Battery Serial\nx,A1'],
  [/in the first 100 lines/, `${'\n'.repeat(100)}serial\nA1`],
  [/\.xlsx/, 'PK\x03\x04\nserial\nA1'],
  [/binary/, '\x7fELF\x02\x01\x01\0'],
  [/^line 3: .* damaged/, Buffer.from('\xef\xbb\xbfserial,name\nA1,x\nA2,Zo\xeb', 'latin1')],
  [/^line 3: .* mixes/, Buffer.from('serial,name\nA1,Zo\xc3\xab\nA2,Zo\xeb', 'latin1')],
  [/^line 2: .* damaged/, Buffer.from('serial\nA1', 'utf16le').subarray(0, -1)],
  [/^line 2: .* code page/, Buffer.from('serial,name\nA1,\xcc\xee\xf1\xea\xe2\xe0', 'latin1')],
  [/^line 5: a quote/, 'serial,name\nA1,"a\nb"\n\nA2,"x\nA3,y\n'],
  [/^line 2: a quote/, 'serial,name\nA1,"x\nA2,"y"\nA3,z'],
  [/^line 2: a quote/, 'serial,name\nA1,"x\nA2," y"\nA3,z'],
  [/more than 256 columns/, `serial${',x'.repeat(256)}`],
  [/header has more than 256 characters/, `serial,${'x'.repeat(257)}`],
  [/^line 200002: .* 200,000 rows/, `serial${'\nA1'.repeat(200_001)}`],
  [/^line 1100001: .* lines/, `serial${'\n'.repeat(1_100_000)}A1`],
  [/^line 2: .* 1,000,000 characters/, `serial\nA1${','.repeat(999_999)}`],
  [/64 MiB/, new Uint8Array(64 * 1024 * 1024 + 1)],
])('refuses a whole file: %s', (cause, file) => {
  expect(() => read(file)).toThrow(
    expect.objectContaining({ code: 'DEVICE_IMPORT_INVALID', message: expect.stringMatching(cause) }),
  );
});

describe('any file', () => {
  const ENCODERS = [
    (text: string) => Buffer.from(text),
    (text: string) => Buffer.from(`\ufeff${text}`),
    ...['', '\ufeff'].flatMap((bom) => [
      (text: string) => Buffer.from(bom + text, 'utf16le'),
      (text: string) => Buffer.from(bom + text, 'utf16le').swap16(),
    ]),
    (text: string) => Buffer.from(text.replaceAll('€', '\x80'), 'latin1'),
  ];
  const textOf = (units: Iterable<string>) => fc.string({ unit: fc.constantFrom(...units) });
  const cell = textOf([...'aZ0 ,;|\t"\n', 'é1', '€1']).map((text) => text.trim());
  const devices = fc.uniqueArray(
    fc.record({ serial: textOf('aZ0-').map((text) => `0${text}`), name: cell, note: cell }),
    {
      selector: ({ serial }) => serial,
      minLength: 1,
    },
  );
  const style = fc.record({
    columns: fc.shuffledSubarray(['serial', 'name', 'note'] as const, { minLength: 3 }),
    title: fc.constantFrom('', ...TITLES.map((title) => `${title}\n`)),
    separator: fc.constantFrom(...',;\t|'),
    lineEnd: fc.constantFrom('\n', '\r', '\r\n'),
    encode: fc.constantFrom(...ENCODERS),
    quotesAll: fc.boolean(),
  });

  it('gives the same rows, however its table was saved', async () => {
    await fc.assert(
      fc.property(devices, style, (table, { columns, title, separator, lineEnd, encode, quotesAll }) => {
        const quote = (text: string) =>
          quotesAll || /["\n]/.test(text) || text.includes(separator)
            ? `"${text.replaceAll('"', '""')}"`
            : text;
        let text = `${title}${columns.map(quote).join(separator)}\n`;
        const rows = table.map((device) => {
          const line = text.split('\n').length;
          text += `${columns.map((column) => quote(device[column])).join(separator)}\n`;
          const { serial, name, note } = device;
          return { ...bare, line, serial, name: name || null, attributes: note ? { note } : {} };
        });
        expect(read(encode(text.replaceAll('\n', lineEnd)))).toEqual({
          rows,
          problems: [],
          ignoredColumns: [],
        });
      }),
      { numRuns: 300 },
    );
  });

  it('is read as clean text or refused with our code', async () => {
    await fc.assert(
      fc.property(
        textOf([...'",;\n\r\0 =a1\ud800', 'serial']),
        fc.constantFrom(...ENCODERS),
        (text, encode) => {
          let file;
          try {
            file = read(encode(`serial,a\n${text}`));
          } catch (error) {
            return void expect(error).toMatchObject({ code: 'DEVICE_IMPORT_INVALID' });
          }
          expect(JSON.stringify(file)).not.toMatch(/\\u0000|\\ud800/);
        },
      ),
      { numRuns: 300 },
    );
  });
});
