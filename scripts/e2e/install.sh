#!/usr/bin/env bash
# Installs as the README says, and runs the default experiment from an empty folder.
set -euo pipefail
cd "$(dirname "$0")/../.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# To save time, start from what is already built. The image in compose.sh is the check of a build from a fresh clone.
mkdir -p "$scratch/target/release"
cp -a target/release/{.fingerprint,build,deps} "$scratch/target/release" 2>/dev/null || true
nice -n 19 cargo install --quiet --locked --path controller --root "$scratch" --target-dir "$scratch/target"
cd "$scratch"
bin/cofail run | tee result
grep -q 'agrees with theory' result
test -s cofail-runs/*/report.html
