// The yardstick: the file's SHA-256 as a stream, and nothing else. Its time leaves out the start of Node.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';

const start = performance.now();
const hash = createHash('sha256');
for await (const chunk of createReadStream(process.argv[2]!, { highWaterMark: 2 ** 20 })) hash.update(chunk);
console.log(JSON.stringify({ digest: hash.digest('hex'), seconds: (performance.now() - start) / 1000 }));
