#!/usr/bin/env bash
# Builds the static program once, and packs it as target/cofail-VERSION-TARGET.tar.gz and as a wheel in target/wheels/,
# each with its checksum. Tries both outside the checkout. docs/install.md says what this needs.
#
#   release.sh [FLAG ...]          the flags go to `maturin build`
#   release.sh build [FLAG ...]    only compiles, which a later call then reuses
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

only_build=false
if [ "${1:-}" = build ]; then
    only_build=true
    shift
fi

if ! command -v maturin >/dev/null; then
    echo "release.sh needs maturin: pip install maturin" >&2
    exit 2
fi
# pyproject.toml has the profile and the static link.
maturin build --quiet --out "$scratch" "$@"
if $only_build; then exit; fi
wheel=$(basename "$scratch"/*.whl)

python3 -m zipfile --extract "$scratch/$wheel" "$scratch/wheel"
program=$scratch/cofail
install "$scratch"/wheel/*.data/scripts/cofail "$program"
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
"$root/scripts/e2e/wheel.sh" "$scratch/$wheel"

# deliver FILE FOLDER: moves it from the scratch folder into this one of the checkout, with its checksum.
deliver() {
    mkdir -p "$root/$2"
    cd "$root/$2"
    mv "$scratch/$1" .
    sha256sum "$1" >"$1.sha256"
    echo "$2/$1"
}
deliver "$name.tar.gz" target
deliver "$wheel" target/wheels
