apiVersion: v2
name: goldenhour
description: Ambulance routing, planning and dispatch for a central 999 service
type: application
version: 0.1.0
appVersion: "0.1.0"
kubeVersion: ">=1.27.0-0"
