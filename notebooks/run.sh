#!/bin/sh
# Runs every notebook, and fails if one of their checks does.
# With --update, also rewrites the figures and outputs kept in this folder.
set -eu

case "$*" in
"") update=false ;;
--update) update=true ;;
*)
	echo "usage: $0 [--update]" >&2
	exit 2
	;;
esac

cd "$(dirname "$0")"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'exit 1' INT TERM
go build -o "$scratch/bin/" ./... ../cmd/dktrain

# replace_output PAGE FILE prints PAGE with FILE in place of its ```text block.
replace_output() {
	awk -v file="$2" '
		/^```$/ { inside = 0 }
		!inside { print }
		/^```text$/ { inside = 1; while ((getline line < file) > 0) print line }
	' "$1"
}

for program in */main.go; do
	name=${program%/main.go}
	echo "== $name"
	mkdir "$scratch/$name"
	status=0
	(cd "$scratch/$name" && "../bin/$name" >output) || status=$?
	cat "$scratch/$name/output"
	[ "$status" -eq 0 ] || exit "$status"
	if $update; then
		replace_output "$name/README.md" "$scratch/$name/output" >"$scratch/$name/README.md"
		cp "$scratch/$name/README.md" "$scratch/$name"/*.png "$name/"
	fi
done

echo "== numpy"
if ! command -v jupyter-nbconvert >/dev/null; then
	echo "skipped: Jupyter is not installed (on Debian: jupyter-nbconvert python3-ipykernel python3-matplotlib)"
	exit 0
fi
PYDEVD_DISABLE_FILE_VALIDATION=1 PATH="$scratch/bin:$PATH" jupyter-nbconvert --to notebook --execute --log-level WARN \
	--ExecutePreprocessor.record_timing=False --output-dir "$scratch" numpy/numpy.ipynb
if $update; then
	cp "$scratch/numpy.ipynb" numpy/
fi
echo "passed"
