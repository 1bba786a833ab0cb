#!/usr/bin/env bash
# wheel.sh WHEEL: installs it in a fresh venv outside the checkout, with no Rust on the PATH, and runs the default
# experiment, whose daemons are the installed program itself.
# shellcheck source=scripts/e2e/lib.sh
source "$(dirname "$0")/lib.sh"
wheel=$(realpath "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

[[ $wheel == *-py3-none-*manylinux* ]] || fail "$wheel is not for every Python 3 on Linux"
python3 -m venv venv
as_user=(env --ignore-environment HOME="$scratch" PATH="$scratch/venv/bin")
"${as_user[@]}" pip install --quiet --disable-pip-version-check --no-index "$wheel"
is_static venv/bin/cofail

"${as_user[@]}" cofail run | tee result
grep -q 'agrees with theory' result || fail "the default run does not agree with theory"
test -s cofail-runs/*/report.html
