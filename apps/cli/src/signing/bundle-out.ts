import { type Bundle, bundleToJson } from '@rootline/signatures';
import { printResult, toAsciiJson } from '../output.ts';
import { BUNDLE_FILE, prepareOutput } from './out-file.ts';

/** Writes the bundle and prints the result; for `-`, the bundle is all that is printed. */
type Deliver = (bundle: Bundle, result: object, text: string) => Promise<void>;

const encodeBundle = (bundle: Bundle): string => toAsciiJson(bundleToJson(bundle));

export async function prepareBundleOutput(
  { out, json }: { out: string; json?: boolean | undefined },
  inputs: readonly string[] = [],
): Promise<Deliver> {
  const write = out === '-' ? undefined : await prepareOutput(out, BUNDLE_FILE, inputs);
  return async (bundle, result, text) => {
    if (write) {
      await write(encodeBundle(bundle));
      printResult(json, { ...result, file: out }, text);
    } else process.stdout.write(encodeBundle(bundle));
  };
}
