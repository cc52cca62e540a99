# docs/kubernetes.md explains an installation. The values marked "Required" have no default.

# Begins the name of every object. Without it, the release's name.
name: ''

image:
  # Required: where you have pushed the image.
  repository: ''
  # Without it, the chart's appVersion.
  tag: ''
  # Such as sha256:..., in place of the tag.
  digest: ''
  pullPolicy: IfNotPresent
  pullSecrets: []

# Required: the base of every URL handed out, without a path. The log takes its permanent origin from it.
publicUrl: ''
# The base of the CRL and OCSP URLs in certificates. Without it, http:// and the public URL's host.
publicHttpUrl: ''

masterKey:
  # Required: your Secret, with the key `master.key`. Only `signing` and the init job mount it.
  secret: ''

database:
  # Required: your Secret, whose key `url` names the database's owner, with CREATEROLE. Only the jobs get it.
  adminSecret: ''
  # PEM. Name it in the URL: sslrootcert=/etc/rootline/config/database-ca.pem
  ca: ''

kafka:
  # Required: as host:port.
  brokers: []
  # PEM. Either this or a user name turns TLS on.
  ca: ''
  username: ''
  # Your Secret, with the key `password`.
  passwordSecret: ''

init:
  # For a new CA: today's date, such as 2027-01-04. It lapses after the next day, so it can stay in your values.
  createRootOn: ''
  # Holders whose credentials and database passwords the next upgrade replaces. Remove them afterwards.
  revoke: []

# Any other setting of docs/configuration.md, by its key. Write 'on' and 'off' in quotes.
settings: {}
# Text that is no secret, by file name. A setting names such a file without a directory.
files: {}

# Of the containers. The Services have 443, 80 and the same gRPC port.
ports:
  https: 8443
  http: 8080
  grpc: 9443

# For each of the five services. A key under `services` replaces the whole of that key here.
defaults:
  replicas: 2
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 1Gi }
  # With `maxReplicas` above 0 the service scales by its CPU, from `replicas` upwards.
  maxReplicas: 0
  targetCpuPercent: 75
  # How many pods a drain may take at once.
  maxUnavailable: 1
  # For IPv6, set ROOTLINE_HOST to '::' here. The init job runs every service, and gets their variables and volumes.
  env: []
  # For the files that settings name. Put a secret, such as an HSM's PIN, under the one service that needs it.
  volumes: []
  volumeMounts: []
  # NetworkPolicy rules for what else it calls: webhooks, witnesses, HSMs, token issuers.
  egress: []
  podAnnotations: {}
  serviceAnnotations: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ''

services:
  signing: {}
  transparency-log: {}
  ca: {}
  enrollment: {}
  acme:
    # http-01 and tls-alpn-01. A policy sees a pod's own port, so add that of an Ingress controller in the cluster.
    egress:
      - ports: [{ port: 80 }, { port: 443 }]

# For the migration, init and backup jobs.
jobs:
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 1Gi }
  env: []
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ''

networkPolicy:
  enabled: true
  # Who may reach HTTPS, and the CA's plain HTTP. Empty means anyone; narrow it to your Ingress controller.
  clients: []
  # Who may reach the public gRPC APIs of `ca` and `signing`. Empty means nobody.
  grpcClients: []
  # Who may reach the plain HTTP port, for the metrics. `clients` can read them too.
  monitoring:
    - namespaceSelector: {}
  # Egress rules. Add `to` to narrow each from any address to the real ones. A port is that behind any Service.
  dns:
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
  database:
    - ports: [{ port: 5432 }]
  kubernetesApi:
    - ports: [{ port: 443 }, { port: 6443 }]
  # Without any, the brokers' ports.
  kafka: []

ingress:
  enabled: false
  className: ''
  # Your TLS Secret for the public URL's host.
  tlsSecret: ''
  # They must tell your controller that the services speak HTTPS, and how to verify them.
  annotations: {}
  # For the second Ingress, which serves roots, CRLs and OCSP over plain HTTP and must not redirect.
  httpAnnotations: {}

gateway:
  enabled: false
  # The HTTPS and the plain HTTP listener of your Gateway.
  parentRefs: []
  httpParentRefs: []

monitoring:
  serviceMonitor: false
  alerts: false
  interval: 30s
  # Those by which your Prometheus selects both.
  labels: {}

backup:
  enabled: false
  schedule: '17 2 * * *'
  # Public keys from `rootline backup-key`.
  recipients: []
  # Your PersistentVolumeClaim. Nothing deletes old backups.
  claim: ''

diceNode:
  enabled: false
  # A volume that holds another root on each node: csi, persistentVolumeClaim or hostPath.
  rootVolume: {}
  rootFile: root.cdi
  # Holds dice.sock. Only a volume that other pods can mount lets them use it.
  socketVolume: {}
  # A Secret with tls.crt, tls.key, and the clients' roots as ca.crt. It opens the gRPC port.
  tlsSecret: ''
  grpcPort: 9444
  # Who may reach that port. Empty means nobody.
  clients: []
  # Such as diceCallers.
  settings: {}
  resources:
    requests: { cpu: 10m, memory: 128Mi }
    limits: { memory: 384Mi }
  env: []
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ''
