apiVersion: v2
name: rootline
description: A private PKI for the move to post-quantum cryptography
type: application
version: 0.1.0
appVersion: 0.1.0
# For the sleep before a pod stops.
kubeVersion: '>=1.30.0-0'
