const EXPLANATIONS: Record<string, string> = {
  NotAllowedError:
    "It was cancelled or took too long, or the browser does not trust this server's certificate. Try again.",
  InvalidStateError: 'This authenticator is registered already. Use another.',
  SecurityError: "Open the console at Rootline's public URL, which must have a host name and not an address.",
};

async function ceremony(perform: () => Promise<Credential | null>): Promise<Record<string, unknown>> {
  if (!('PublicKeyCredential' in window && 'parseCreationOptionsFromJSON' in PublicKeyCredential)) {
    throw new Error('This browser cannot use passkeys or security keys. Update it, or use another.');
  }
  try {
    return { ...((await perform()) as PublicKeyCredential).toJSON() };
  } catch (error) {
    const explanation = error instanceof DOMException ? EXPLANATIONS[error.name] : undefined;
    throw explanation === undefined ? error : new Error(explanation, { cause: error });
  }
}

export function createCredential(options: object): Promise<Record<string, unknown>> {
  const json = options as PublicKeyCredentialCreationOptionsJSON;
  return ceremony(() =>
    navigator.credentials.create({ publicKey: PublicKeyCredential.parseCreationOptionsFromJSON(json) }),
  );
}

export function getCredential(options: object): Promise<Record<string, unknown>> {
  const json = options as PublicKeyCredentialRequestOptionsJSON;
  return ceremony(() =>
    navigator.credentials.get({ publicKey: PublicKeyCredential.parseRequestOptionsFromJSON(json) }),
  );
}
