import { serviceMain } from '@rootline/host';
import { enrollment } from './index.ts';

await serviceMain(enrollment);
