// Signing through gRPC against bare node:crypto, in turns, on the same cores.
import { createHash, generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { parseArgs, promisify } from 'node:util';
import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { ChannelCredentials, Client, Metadata } from '@grpc/grpc-js';
import { utf8 } from '@rootline/codec';
import { SigningService } from '@rootline/contracts';
import { parseProofFile, parseTrust, verifyEventProof } from '@rootline/tlog';
import { adminOf, clientOf } from '../../support/api.ts';
import { Rootline } from '../../support/rootline.ts';
import { usageOfTree } from '../usage.ts';

const BATCH = 250;
const CLIENTS = 4;
const METHOD = SigningService.method.signPayloads;

const { values } = parseArgs({
  options: {
    batches: { type: 'string', default: '40' },
    rounds: { type: 'string', default: '3' },
    json: { type: 'boolean' },
  },
});
const [batches, rounds] = [Number(values.batches), Number(values.rounds)];
if (![batches, rounds].every((count) => Number.isInteger(count) && count > 0)) {
  console.error('--batches and --rounds are whole numbers above 0');
  process.exit(2);
}
const payloads = Array.from({ length: BATCH }, () => utf8(`payload ${randomBytes(28).toString('hex')}`));

const signAsync = promisify(sign);
const halves = [
  generateKeyPairSync('ml-dsa-65'),
  generateKeyPairSync('ec', { namedCurve: 'P-256' }),
] as const;
const signBare = () =>
  Promise.all(
    payloads.flatMap((payload) => {
      const message = createHash('sha512').update(payload).digest();
      return [
        signAsync(null, message, halves[0].privateKey),
        signAsync('sha256', message, halves[1].privateKey),
      ];
    }),
  );

await using rootline = await Rootline.start();
using admin = clientOf(rootline, adminOf(rootline));
await admin.createSigningAccount({ name: 'bench' });
await admin.createSigningKey('bench', { name: 'main' });
const metadata = new Metadata();
metadata.set('authorization', `Bearer ${(await admin.createApiKey({ role: 'signer', owner: 'bench' })).key}`);
const channel = new Client(
  `127.0.0.1:${rootline.endpoints.grpc.split(':').at(-1)}`,
  ChannelCredentials.createSsl(Buffer.from(rootline.read('root.pem'))),
  {
    'grpc.enable_http_proxy': 0,
    'grpc.ssl_target_name_override': 'localhost',
  },
);
const request = Buffer.from(
  toBinary(METHOD.input, create(METHOD.input, { account: 'bench', key: 'main', payloads })),
);

let last = { signed: [] as Uint8Array[], tlogProof: '' };
const signRemotely = () =>
  new Promise<void>((resolve, reject) => {
    const path = `/${SigningService.typeName}/${METHOD.name}`;
    channel.makeUnaryRequest(
      path,
      () => request,
      (bytes) => fromBinary(METHOD.output, bytes),
      {},
      metadata,
      (error, answer) => {
        if (answer?.signed.length !== BATCH) return reject(error ?? new Error('signatures are missing'));
        last = answer;
        resolve();
      },
    );
  });

async function measure(signBatch: () => Promise<unknown>) {
  const [start, cpu] = [performance.now(), usageOfTree(process.pid)?.cpuMs ?? NaN];
  let left = batches;
  await Promise.all(
    Array.from({ length: CLIENTS }, async () => {
      while (left-- > 0) await signBatch();
    }),
  );
  const count = batches * BATCH;
  return {
    perSecond: (1000 * count) / (performance.now() - start),
    cpuMs: ((usageOfTree(process.pid)?.cpuMs ?? NaN) - cpu) / count,
  };
}

await measure(signRemotely);
const results = [];
for (let round = 0; round < rounds; round++) {
  const [bare, grpc] = [await measure(signBare), await measure(signRemotely)];
  results.push({ bare, grpc, ratio: grpc.perSecond / bare.perSecond });
}
channel.close();

// What was counted must be real.
verifyEventProof(parseProofFile(utf8(last.tlogProof)), parseTrust(utf8(rootline.read('trust.json'))));
const [signed, payload] = [last.signed.at(-1)!, payloads.at(-1)!].map((bytes) =>
  Buffer.from(bytes).toString('base64'),
);
await admin.verifyPayload('bench', 'main', { signed: signed!, payload });

if (values.json) console.log(JSON.stringify({ results }));
else {
  console.log(
    `Composite signatures on ${availableParallelism()} cores; CPU is that of all processes, per signature`,
  );
  const show = ({ perSecond, cpuMs }: { perSecond: number; cpuMs: number }) =>
    `${perSecond.toFixed(0)}/s, ${cpuMs.toFixed(2)} ms`;
  for (const { bare, grpc, ratio } of results)
    console.log(`node:crypto ${show(bare)}; gRPC ${show(grpc)}; ratio ${ratio.toFixed(2)}`);
}
