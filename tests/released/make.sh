#!/usr/bin/env bash
# Has release ca60ab7 write files/, which later releases must open. Run it in a clone with its history.
# The files are a record: a failing test is never mended by making them again.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/source"
git -C "$here/../.." archive ca60ab7 | tar -x -C "$scratch/source"
python3 -m venv "$scratch/venv"
export PATH="$scratch/venv/bin:$PATH"
pip install --quiet "$scratch/source"

# run.json holds the full path of a study's own pools, so they lie at a path that says nothing of the maker.
work=/tmp/kepsolve-release
mkdir "$work"
trap 'rm -rf "$scratch" "$work"' EXIT
cd "$work"
cp "$here"/inputs/* .
mkdir pools studies
cp pool.csv pool.owners.csv several-donors.json pools/

kepsolve convert pool.csv pool.parquet
kepsolve convert several-donors.json donors.parquet
kepsolve solve pool.csv --credits none.json --credits-out credits.json -o plan.json -o plan.csv
kepsolve solve several-donors.json -o donors.plan.json -o donors.plan.csv
kepsolve run study.toml --out finished --workers 1
kepsolve report finished
kepsolve run study.toml --out half --workers 1 --sets 'saidman-web*' --sets 'timed*score'
kepsolve run quick --out quick --workers 1 --sets delorme-web-10x2
kepsolve simulate simulation.toml --out simulation --workers 1
for name in $(kepsolve study | cut -d ' ' -f 1); do
    kepsolve study "$name" > "studies/$name.toml"
done
python "$here/program.py" > observed.json

find finished/report simulation/report -type f ! -name '*.csv' -delete
find . -name .lock -delete
rm -rf "$here/files"
mkdir "$here/files"
cp -r ./*.parquet ./*plan.* credits.json observed.json finished half quick simulation studies "$here/files"
