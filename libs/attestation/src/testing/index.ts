// For tests only: devices and vendors under throwaway roots.
export { PACKED_SUBJECT, type ResponseJson, SoftwareAuthenticator } from './authenticator.ts';
export { type Draft, TestAuthority } from './authority.ts';
export { type TestDiceDevice, testDiceDevice } from './dice-device.ts';
export { SoftwareTpm, TEST_TPM, USUAL_ATTRIBUTES } from './software-tpm.ts';
export { type TestVendor, testVendor } from './vendor.ts';

// Steps that published vectors cover by themselves.
export { verifyAndroidChain } from '../formats/android-key.ts';
export { verifyPivChain } from '../formats/step.ts';
export { credentialKeys, kdfa, kdfe, sealCredential, shareSeed } from '../tpm/credential.ts';
export { readHash } from '../tpm/structures.ts';
