import type { AcmeBackendService, Client, EnrollmentService } from '@rootline/contracts';

/** The CA, which decides what an account may have. */
export type Backend = Client<typeof AcmeBackendService>;

/** The enrollment service, which judges devices and has their certificates issued. */
export type Enrollment = Client<typeof EnrollmentService>;
