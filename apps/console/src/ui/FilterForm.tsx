import { type ReactNode, useEffect, useRef } from 'react';
import { FormValues } from './form-values.ts';

interface FilterFormProps {
  /** What its fields are to show, by their names. */
  values: Record<string, string | undefined>;
  onSearch: (form: FormValues) => void;
  children: ReactNode;
}

/** Its fields follow the URL without being replaced, so the focus stays where it is. */
export function FilterForm({ values, onSearch, children }: FilterFormProps): ReactNode {
  const element = useRef<HTMLFormElement>(null);
  const shown = JSON.stringify(values);
  useEffect(() => {
    const wanted = JSON.parse(shown) as typeof values;
    for (const field of element.current?.querySelectorAll<HTMLInputElement>('input, select') ?? []) {
      field.value = wanted[field.name] ?? '';
    }
  }, [shown]);
  return (
    <form
      ref={element}
      role="search"
      className="stack"
      onSubmit={(event) => {
        event.preventDefault();
        onSearch(new FormValues(event.currentTarget));
      }}
    >
      {children}
    </form>
  );
}
