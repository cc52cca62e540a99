import { serialize } from 'node:v8';
import { parentPort, workerData } from 'node:worker_threads';
import { hasKind } from '@rootline/errors';
import { readDeviceFile } from './device-file.ts';
import type { Reading } from './thread.ts';

const SLICE = 2000;

function read(file: Uint8Array): Reading {
  try {
    const { rows, ...rest } = readDeviceFile(file);
    const slices = [];
    for (let start = 0; start < rows.length; start += SLICE)
      slices.push(serialize(rows.slice(start, start + SLICE)));
    return { ...rest, slices };
  } catch (error) {
    // An error loses its class on the way between threads.
    if (hasKind(error, 'invalid')) return { refusal: error.message };
    throw error;
  }
}

parentPort?.postMessage(read(workerData as Uint8Array));
