import { absolutePath, listOf, mapOf, oneOf, section, text } from './values.ts';

const element = text.refine(
  (value) => /^[\da-f]{128}$/i.test(value),
  'must list elements of 64 bytes in hexadecimal',
);

const caller = section({
  socket: absolutePath.optional(),
  certificateName: text.optional(),
  prefix: listOf(element)
    .refine(({ length }) => length > 0 && length <= 64, 'must have from 1 to 64 elements')
    .optional(),
  promote: oneOf('on', 'off').optional(),
})
  .refine(
    ({ socket, certificateName }) => (socket === undefined) !== (certificateName === undefined),
    'must have either socket or certificateName',
  )
  .refine(
    ({ prefix, promote }) => !prefix || promote !== 'on',
    'must not both have a prefix and promote, which changes the keys of every caller',
  );

export const diceCallers = mapOf(caller).refine((all) => {
  const ways = Object.values(all).map(
    ({ socket, certificateName }) => socket ?? certificateName?.toLowerCase(),
  );
  return new Set(ways).size === ways.length;
}, 'must not give one socket or certificateName to two callers');
