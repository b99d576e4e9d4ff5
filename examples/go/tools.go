//go:build tools

// These imports keep the generators' versions in go.mod, and their checksums in go.sum.
package main

import (
	_ "google.golang.org/grpc/cmd/protoc-gen-go-grpc"
	_ "google.golang.org/protobuf/cmd/protoc-gen-go"
)
