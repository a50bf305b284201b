apiVersion: v2
name: postrider
description: Delivers a platform's webhooks, signed and retried, with every attempt on record.
type: application
version: 0.1.0
kubeVersion: ">=1.25.0-0"
