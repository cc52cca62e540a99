import type { ApiKey, Profile } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { useCall } from '../api/use-load.ts';
import { Checkbox, TextArea } from '../ui/fields.tsx';
import type { FormValues } from '../ui/form-values.ts';
import { Loaded } from '../ui/states.tsx';
import { TextList } from '../ui/TextList.tsx';
import { formatPatterns, parsePatterns } from './scope.ts';

export function scopeOf(form: FormValues): { profiles: string[]; names: NonNullable<ApiKey['names']> } {
  const profiles = form.all('profiles');
  if (profiles.length === 0) throw new Error('Choose at least one profile.');
  return { profiles, names: parsePatterns(form.words('names')) };
}

/** What an API key or an external account key may have issued. */
export function ScopeFields({ offers = () => true }: { offers?: (profile: Profile) => boolean }): ReactNode {
  return (
    <>
      <fieldset>
        <legend>Profiles</legend>
        <Loaded load={useCall('listProfiles', {})}>
          {({ items }) =>
            items
              .filter(offers)
              .map(({ name }) => (
                <Checkbox
                  key={name}
                  label={name}
                  name="profiles"
                  value={name}
                  defaultChecked={name === 'hybrid'}
                />
              ))
          }
        </Loaded>
      </fieldset>
      <TextArea
        label="Allowed names"
        name="names"
        required
        hint="One pattern a line, such as dns:*.example.internal or ip:10.0.0.0/8. All others are refused."
      />
    </>
  );
}

export function Scope({ profiles, names }: Pick<ApiKey, 'profiles' | 'names'>): ReactNode {
  return (
    <>
      <TextList items={formatPatterns(names)} mono />
      {profiles && <small>{profiles.join(', ')}</small>}
    </>
  );
}
