#!/bin/sh
# Lints every .proto file, checks that it breaks no client of the first release,
# and regenerates its Go code and the Python package's descriptor. Needs only Go:
# tools that are missing at their pinned version are built into bin/.
set -eu
cd "$(dirname "$0")"
tools="$(cd .. && pwd)/bin"
PATH="$tools:$PATH:$(go env GOPATH)/bin"

need() {
	if ! go version -m "$(command -v "${1##*/}")" 2>/dev/null | grep -q "^[[:space:]]mod[[:space:]].*[[:space:]]$2[[:space:]]"; then
		GOBIN="$tools" go install "$1@$2"
	fi
}
need github.com/bufbuild/buf/cmd/buf v1.75.0
need google.golang.org/protobuf/cmd/protoc-gen-go v1.36.12
need google.golang.org/grpc/cmd/protoc-gen-go-grpc v1.6.2

buf lint
# The image is what `buf build --exclude-source-info` made of the released files. Never remake it.
buf breaking --against testdata/release-1.binpb
buf generate
buf build --as-file-descriptor-set --exclude-source-info --path sglscv/oracle/v1/oracle.proto --output ../python/sglscv/oracle.binpb
