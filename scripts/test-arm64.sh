#!/usr/bin/env bash
# Runs Go tests for linux/arm64 under qemu-user. It takes the arguments of go test.
#
#   scripts/test-arm64.sh [PACKAGE...] [TEST FLAG...]
#
# The default is every package. Emulated portable kernels are about 200 times
# slower than AVX2, so the long statistical tests take hours: choose with -run or -skip.
set -euo pipefail

if ! command -v qemu-aarch64 >/dev/null; then
	echo "test-arm64: qemu-aarch64 is missing; run: apt-get install qemu-user" >&2
	exit 1
fi
[[ $# -gt 0 && $1 != -* ]] || set -- ./... "$@"

cd "$(dirname "$0")/.."
CGO_ENABLED=0 GOOS=linux GOARCH=arm64 exec go test -exec qemu-aarch64 -timeout 30m "$@"
