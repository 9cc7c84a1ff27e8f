#!/usr/bin/env bash
# Makes the tables and figures of this folder: data/reproduction/make.sh RUNS
# It takes about 85 minutes on two cores, plus the certificates, and resumes.
# Instances and rows stay under RUNS.
set -euo pipefail
runs=${1:?name a folder for the runs}
here=$(dirname "$0")
mkdir -p "$runs"

# keep STUDY NAME FILE...: run a study in RUNS/NAME, and copy files of its report here.
keep() {
    local study=$1 name=$2 file
    shift 2
    kepsolve run "$study" --out "$runs/$name"
    kepsolve report "$runs/$name" > /dev/null
    for file in "$@"; do
        cp "$runs/$name/report/${file%%=*}" "$here/${file##*=}"
    done
}

keep laptop laptop ratios.csv agreement.csv position.csv certificates.csv fractions.svg \
    timings.csv tiebreak.csv speedup.csv timings-by-instance.csv solved.svg
keep ties ties ties.csv ties-by-set.csv
keep ties-maxrp ties-maxrp ties.csv=ties-maxrp.csv
keep "$here/larger.toml" larger ratios.csv=ratios-larger.csv
keep side-deals side-deals side-deals.csv
keep uk uk ratios.csv=ratios-uk.csv
keep credits credits outcomes.csv=credits-outcomes.csv withhold.csv=credits-withhold.csv \
    reject.csv=credits-reject.csv distance.svg=credits-distance.svg
keep failures failures changes.csv=failures-changes.csv planned.csv=failures-planned.csv \
    planned-performed.svg=failures-planned.svg
keep "$here/one-round.toml" one-round changes.csv=failures-one-round.csv
