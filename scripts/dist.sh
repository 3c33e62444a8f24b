#!/bin/sh
# Builds an archive of dktrain for each platform, and their checksums.
#
#   scripts/dist.sh FOLDER VERSION OS/ARCH...
set -eu

if [ $# -lt 3 ]; then
	echo "usage: $0 FOLDER VERSION OS/ARCH..." >&2
	exit 2
fi
case "$*" in *windows/*)
	command -v zip >/dev/null || {
		echo "dist: the archives for Windows need the zip command; install it, or leave them out of PLATFORMS" >&2
		exit 1
	}
	;;
esac
mkdir -p "$1"
folder=$(cd "$1" && pwd)
version=${2:-devel}
shift 2

cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'exit 1' INT TERM
mkdir "$scratch/archives"

# copy_notices FOLDER gathers the licences of the modules in the binary, which ask to go with it.
copy_notices() {
	modules=$(go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/dktrain)
	printf '%s\n' "$modules" "go $(go env GOROOT)" | sort -u | while read -r module source; do
		for file in "$source"/LICEN[CS]E* "$source"/COPYING* "$source"/NOTICE* "$source"/licenses/*; do
			if [ -n "$module" ] && [ -f "$file" ]; then
				mkdir -p "$1/$module"
				cat "$file" >"$1/$module/${file##*/}"
			fi
		done
	done
}

for platform; do
	export CGO_ENABLED=0 GOOS="${platform%/*}" GOARCH="${platform#*/}"
	name=dktrain-$version-$GOOS-$GOARCH
	echo "$name"
	go build -trimpath -ldflags "-s -w -X main.version=$version" -o "$scratch/$name/" ./cmd/dktrain
	cp -R README.md docs "$scratch/$name/"
	copy_notices "$scratch/$name/third-party"
	if [ "$GOOS" = windows ]; then
		(cd "$scratch" && zip -qr "archives/$name.zip" "$name")
	else
		tar -czf "$scratch/archives/$name.tar.gz" -C "$scratch" "$name"
	fi
done

cd "$scratch/archives"
if command -v sha256sum >/dev/null; then
	sha256sum dktrain-* >SHA256SUMS
else
	shasum -a 256 dktrain-* >SHA256SUMS
fi
mv ./* "$folder/"
echo "The archives and SHA256SUMS are in $folder."
