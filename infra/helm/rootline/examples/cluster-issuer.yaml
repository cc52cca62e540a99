# Lets cert-manager get certificates from Rootline. Put in your public URL, your Ingress class and your root.
apiVersion: cert-manager.io/v1
kind: ClusterIssuer
metadata:
  name: rootline
spec:
  acme:
    server: https://ca.example.internal/acme/directory
    # The output of: base64 -w0 root.pem
    caBundle: ''
    privateKeySecretRef:
      name: rootline-account
    solvers:
      - http01:
          ingress:
            ingressClassName: nginx
---
# Keeps the certificate of Rootline's own Ingress or Gateway current, once a first one is in that Secret.
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  name: rootline-public
  namespace: rootline
spec:
  secretName: rootline-public
  dnsNames: [ca.example.internal]
  privateKey:
    algorithm: ECDSA
  issuerRef:
    kind: ClusterIssuer
    name: rootline
