import type { CertificateSummary } from '@rootline/contracts/api';
import { type ReactNode, useState } from 'react';
import { SelectField, TextField } from '../ui/fields.tsx';
import { FilterForm } from '../ui/FilterForm.tsx';
import type { FormValues } from '../ui/form-values.ts';
import type { Filters } from '../ui/use-filters.ts';
import { type FilterName, SearchLink } from './links.tsx';

export const FORMS: readonly CertificateSummary['form'][] = ['hybrid', 'ml-dsa', 'composite', 'classic'];

const RARER = [
  'serial',
  'profile',
  'issuer',
  'algorithm',
  'keyFingerprint',
  'expiresAfter',
  'expiresBefore',
  'order',
] as const;
export const FILTERS: readonly FilterName[] = ['name', 'owner', 'status', 'form', ...RARER];

const ANY = ['', 'any'] as const;

interface SearchFormProps {
  filters: Filters<FilterName>;
  onSearch: (valueOf: (name: FilterName) => string | undefined) => void;
}

export function SearchForm({ filters, onSearch }: SearchFormProps): ReactNode {
  const [isOpen, setOpen] = useState(RARER.some((name) => name in filters));
  const days = {
    expiresAfter: filters.expiresAfter?.slice(0, 10),
    expiresBefore: filters.expiresBefore?.slice(0, 10),
  };
  const valueOf = (form: FormValues, name: FilterName): string | undefined => {
    const value = form.optional(name);
    if (name === 'keyFingerprint') return value?.replace(/[:\s]/g, '');
    if (value === undefined || (name !== 'expiresAfter' && name !== 'expiresBefore')) return value;
    // A link may have given a time of day, which stays until the day is changed.
    return value === days[name] ? filters[name] : `${value}T00:00:00Z`;
  };
  return (
    <FilterForm values={{ ...filters, ...days }} onSearch={(form) => onSearch((name) => valueOf(form, name))}>
      <div className="filters">
        <TextField label="Name" name="name" placeholder="a.example.com or .example.com" />
        <TextField label="Owner" name="owner" placeholder="key:payments" />
        <SelectField label="Status" name="status" choices={[ANY, 'valid', 'expired', 'revoked']} />
        <SelectField label="Signature" name="form" choices={[ANY, ...FORMS]} />
        <div className="row">
          <button>Search</button>
          <button type="button" className="quiet" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
            More filters
          </button>
          {Object.keys(filters).length > 0 && <SearchLink>Clear</SearchLink>}
        </div>
      </div>
      <div className="more-filters" hidden={!isOpen}>
        <TextField label="Serial" name="serial" />
        <TextField label="Key's SHA-256" name="keyFingerprint" />
        <TextField label="Key algorithm" name="algorithm" placeholder="ecdsa-p256" />
        <TextField label="Profile" name="profile" />
        <TextField label="Issuer" name="issuer" />
        <TextField label="Expires after (UTC)" name="expiresAfter" type="date" />
        <TextField label="Expires before (UTC)" name="expiresBefore" type="date" />
        <SelectField
          label="Order by expiry"
          name="order"
          choices={[
            ['', 'latest first'],
            ['soonest', 'soonest first'],
          ]}
        />
      </div>
    </FilterForm>
  );
}
