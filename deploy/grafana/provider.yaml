apiVersion: 1
providers:
  - {name: Goldenhour, type: file, options: {path: /etc/goldenhour}}
