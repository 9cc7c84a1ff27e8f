#!/usr/bin/env bash
# `make.sh RELEASE` has that release write RELEASE/files/, which later releases must open.
# Run it in a clone with its history. The files are a record: a failing test is never mended by making them again.
set -euo pipefail
release=${1:?name a release, such as ca60ab7}
here=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/source"
git -C "$here/../.." archive "$release" | tar -x -C "$scratch/source"
python3 -m venv "$scratch/venv"
export PATH="$scratch/venv/bin:$PATH"
pip install --quiet "$scratch/source"

# run.json holds the full path of a study's own pools, so they lie at a path that says nothing of the maker.
work=/tmp/kepsolve-release
mkdir "$work"
trap 'rm -rf "$scratch" "$work"' EXIT
cd "$work"
cp -r "$here/$release"/inputs/* .

# This sets `kept`, the files and folders that make up the record.
source "$here/$release/commands.sh"
mkdir studies
for name in $(kepsolve study | cut -d ' ' -f 1); do
    kepsolve study "$name" > "studies/$name.toml"
done
python "$here/observe.py" "$release" > observed.json

find finished/report simulation/report -type f ! -name '*.csv' -delete
find . -name .lock -delete
rm -rf "$here/$release/files"
mkdir "$here/$release/files"
cp -r "${kept[@]}" studies observed.json "$here/$release/files"
