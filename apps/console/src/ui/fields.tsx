import { type ComponentProps, type ReactNode, useId } from 'react';

interface Labelled {
  label: string;
  hint?: ReactNode;
}

type Control = (ids: { id: string; 'aria-describedby': string | undefined }) => ReactNode;

function Field({ label, hint, children }: Labelled & { children: Control }): ReactNode {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {children({ id, 'aria-describedby': hint ? `${id}-hint` : undefined })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

// A spelling service would be sent what is typed.
const VERBATIM = { autoComplete: 'off', autoCapitalize: 'off', spellCheck: false };

export function TextField({ label, hint, ...input }: Labelled & ComponentProps<'input'>): ReactNode {
  return <Field {...{ label, hint }}>{(ids) => <input {...VERBATIM} {...ids} {...input} />}</Field>;
}

export function TextArea({ label, hint, ...area }: Labelled & ComponentProps<'textarea'>): ReactNode {
  return (
    <Field {...{ label, hint }}>{(ids) => <textarea rows={3} {...VERBATIM} {...ids} {...area} />}</Field>
  );
}

export type Choice = string | readonly [value: string, text: string];

export function SelectField(
  props: Labelled & { choices: readonly Choice[] } & ComponentProps<'select'>,
): ReactNode {
  const { label, hint, choices, ...select } = props;
  const options = choices
    .map((choice) => (typeof choice === 'string' ? [choice, choice] : choice))
    .map(([value, text]) => (
      <option key={value} value={value}>
        {text}
      </option>
    ));
  return (
    <Field {...{ label, hint }}>
      {(ids) => (
        <select {...ids} {...select}>
          {options}
        </select>
      )}
    </Field>
  );
}

export function Checkbox({ label, ...input }: { label: string } & ComponentProps<'input'>): ReactNode {
  return (
    <label className="checkbox">
      <input type="checkbox" {...input} /> {label}
    </label>
  );
}
