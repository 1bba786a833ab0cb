#!/usr/bin/env bash
# Installs the committed HEAD with `cargo install --git`, and runs the default experiment from an empty folder.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# To save time, start from the dependencies that are already built, and leave the project's own crates unoptimised.
mkdir -p "$scratch/target/release"
cp -a "$root"/target/release/{.fingerprint,build,deps} "$scratch/target/release" 2>/dev/null || true
nice -n 19 cargo install --quiet --locked --git "file://$root" --root "$scratch" --target-dir "$scratch/target" \
    --config "$root/scripts/e2e/unoptimised.toml" cofail
cd "$scratch"
bin/cofail run | tee result
grep -q 'agrees with theory' result
test -s cofail-runs/*/report.html
