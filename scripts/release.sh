#!/usr/bin/env bash
# Builds target/cofail-VERSION-TARGET.tar.gz with a static program and its checksum, and tries it outside the checkout.
# Any arguments go to cargo. Needs Linux with glibc 2.34 or later, and its static libraries.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Only the last crate is compiled for static linking, so the others are taken as they are. A folder of its own leaves
# target/release/cofail alone.
mkdir -p target "$scratch/target/release"
if [ -d target/release/deps ]; then cp -a target/release/{.fingerprint,build,deps} "$scratch/target/release"; fi
cc -O2 -fPIC -c scripts/static-nss.c -o "$scratch/static-nss.o"
cargo rustc --release --locked --quiet --target-dir "$scratch/target" --package cofail --bin cofail "$@" -- \
    -C target-feature=+crt-static -C link-arg="$scratch/static-nss.o"
program=$scratch/target/release/cofail
name=cofail-$("$program" --version | cut -d' ' -f2)-$(rustc -vV | sed -n 's/^host: //p')

mkdir -p "$scratch/pack/$name/completions" "$scratch/try"
git ls-files -z README.md LICENSE docs examples scenarios proto/cofail 'deploy/cofail*' |
    tar -c --null -T - | tar -x -C "$scratch/pack/$name"
cp "$program" "$scratch/pack/$name"
for shell in bash fish zsh; do "$program" completions $shell >"$scratch/pack/$name/completions/cofail.$shell"; done
tar -czf "$scratch/$name.tar.gz" -C "$scratch/pack" "$name"

tar -xzf "$scratch/$name.tar.gz" -C "$scratch/try"
cd "$scratch/try/$name"
./cofail check examples/real-work.toml >/dev/null
./cofail run scenarios/pair.toml | grep 'agrees with theory'
COFAIL=$PWD/cofail "$root/scripts/e2e/static.sh"

cd "$root/target"
mv "$scratch/$name.tar.gz" .
sha256sum "$name.tar.gz" >"$name.tar.gz.sha256"
echo "target/$name.tar.gz"
