# shellcheck shell=bash
# Shared by the checks of Docker Compose. They set the array `compose` to its command.
# shellcheck source=scripts/e2e/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

declare -a compose
# The user whose checkouts these are.
export user=4321
export COFAIL_BUILD_IMAGE=cofail-stand-in-ready COFAIL_RUN_IMAGE=cofail-stand-in-run
export COFAIL_IMAGE=localhost/cofail-e2e:ready
export COMPOSE_PROJECT_NAME=cofail-e2e-$$ COMPOSE_HTTP_TIMEOUT=300

claim() { echo "$1 (at $SECONDS s)"; }

logged() { grep -qF -e "$1" log || fail "no \"$1\" in: $(tail -n 40 log)"; }
not_logged() { if grep -F -e "$1" log; then fail "\"$1\" is out of place"; fi; }

# checkout FOLDER [GIT CLONE FLAG ...]: clones HEAD, with files for small fleets beside it, and goes there.
checkout() {
    git clone --quiet "${@:2}" "$root" "$1"
    cd "$1" || exit
    "$cofail" compose pair >pair.yml
    "$cofail" compose late-4 >four.yml
    "$cofail" compose late-4 --tc >four-tc.yml
    # Asks the image's own health check often enough for a short run.
    printf 'services: {node-1: {healthcheck: {interval: 1s}}}\n' >watched.yml
}

is_compose_1() { [[ $("${compose[@]}" version --short) == 1.* ]]; }

# never_pulls [COMPOSE FLAG ...]: comes before Compose starts anything, so that not even a broken file tries a pull.
never_pulls() {
    local services policies
    docker image inspect "$COFAIL_BUILD_IMAGE" "$COFAIL_RUN_IMAGE" >/dev/null
    "${compose[@]}" "$@" config >config.yml
    grep -q '^    build:' config.yml || fail "no service builds the image"
    # Compose 1 has no policies. It builds the controller's image before it looks for the nodes'.
    if is_compose_1; then return; fi
    services=$(grep -c '^    image:' config.yml)
    policies=$(grep -cE '^    pull_policy: (build|never)$' config.yml || true)
    [ "$policies" = "$services" ] || fail "only $policies of $services services are kept from pulling"
}

# up OWNER TRIALS [COMPOSE FLAG ...]: a whole run, whose results must be OWNER's.
up() {
    never_pulls "${@:3}"
    touch started
    COFAIL_TRIALS=$2 timeout 900 "${compose[@]}" "${@:3}" up --remove-orphans >log 2>&1 || fail "$(tail -n 40 log)"
    check_results "$1" "$2"
}

# check_results OWNER TRIALS: of the run that came after the file `started`.
check_results() {
    local report
    report=$(find cofail-runs -name report.html -newer started -size +0)
    [ -n "$report" ] || fail "no report: $(tail -n 40 log)"
    logged "$report"
    [ -z "$(find cofail-runs ! -user "$1")" ] || fail "the results are not user $1's: $(ls -lnR cofail-runs)"
    # Reading a run as root could leave root's files in it.
    rm -rf copy && cp -r "$(dirname "$report")" copy
    "$cofail" report copy --json >result.json
    agrees result.json "$2"
}

# refused MESSAGE: the controller says this, and exits with 2.
refused() {
    local status=0
    never_pulls -f pair.yml
    timeout 60 "${compose[@]}" -f pair.yml up --remove-orphans --exit-code-from controller controller >log 2>&1 || status=$?
    logged "$1"
    [ $status = 2 ] || fail "the exit code is $status"
}

# containers [SERVICE]
containers() {
    docker ps --all --quiet --filter "label=com.docker.compose.project=$COMPOSE_PROJECT_NAME" \
        --filter "label=com.docker.compose.service${1:+=$1}"
}

# The last run was shaped by the kernel, and Docker found node-1 healthy during it.
was_shaped_and_healthy() {
    holds result.json 'any(.remarks[]; contains("htb"))'
    docker inspect --format '{{json .State.Health}}' "$(containers node-1)" >health.json
    holds health.json 'any(.Log[]; .ExitCode == 0)'
}

down() { "${compose[@]}" down --volumes --remove-orphans >/dev/null 2>&1; }
