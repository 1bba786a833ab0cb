#!/usr/bin/env bash
# `docker compose up` in fresh clones of HEAD, on stand-in base images. Needs root.
#
#   compose.sh [COMPOSE ...]      the main checks with each of these commands, and the rest with the last
#   compose.sh build [COMPOSE]    only compiles the image, which a later call then reuses
#
# One image is compiled, from the most awkward checkout. The others go through the same Dockerfile with a ready program.
# shellcheck source=scripts/e2e/compose-lib.sh
source "$(dirname "$0")/compose-lib.sh"

compiled_image=localhost/cofail-e2e:$(git -C "$root" rev-parse --short HEAD)

# As from a zip file made on Windows, unpacked under umask 077: CRLF line ends, and nothing executable or shared.
awkward_checkout() {
    checkout "$scratch/awkward"
    git grep --untracked -Ilz '' | xargs -0 sed -i 's/$/\r/'
    rm -rf .git
    find . -type f -exec chmod 600 {} +
    find . -type d -exec chmod 700 {} +
    chown -R $user:$user .
}

compile_image() {
    if docker image inspect "$compiled_image" >/dev/null 2>&1; then return; fi
    "$root/scripts/stand-in-images.sh"
    COFAIL_IMAGE=$compiled_image COFAIL_BUILD_IMAGE=cofail-stand-in-build "${compose[@]}" build >log 2>&1 || fail "$(cat log)"
}

# up_unbuilt OWNER TRIALS [COMPOSE FLAG ...]: like `up`, on the compiled image. Compose pulls no image that it has.
up_unbuilt() {
    docker image inspect "$compiled_image" >/dev/null
    touch started
    COFAIL_IMAGE=$compiled_image COFAIL_TRIALS=$2 timeout 900 "${compose[@]}" "${@:3}" up --no-build --remove-orphans \
        >log 2>&1 || fail "$(tail -n 40 log)"
    check_results "$1" "$2"
}

main_checks() {
    claim "Compose $("${compose[@]}" version --short): the default run builds its image, and leaves the results to the user"
    checkout "$(mktemp -d -p "$scratch")"
    chown -R $user:$user .
    docker image rm --no-prune "$COFAIL_IMAGE" >/dev/null 2>&1 || true
    up $user 500
    [ "$(containers | wc -l)" = 21 ] || fail "not one container for each node and the controller"
    [ "$(docker image inspect --format '{{.Config.User}}' "$COFAIL_IMAGE")" = 10001:10001 ] || fail "the image runs as root"
    logged 'agrees with theory'
    not_logged gc_thresh3
    never_pulls -f docker-compose.yml -f deploy/compose.tc.yml

    claim "Under kernel shaping, the health check passes"
    up $user 12 -f four.yml -f four-tc.yml -f watched.yml
    was_shaped_and_healthy
    down
}

check_gang() {
    claim "COFAIL_SCENARIO=training-20 runs a gang on the 20 containers"
    COFAIL_SCENARIO=training-20 up $user 500
    [ "$(containers | wc -l)" = 21 ] || fail "not one container for each node and the controller"
    is_training_20 result.json 500
    down
}

check_health() {
    claim "With --insecure, the run and the health check pass"
    COFAIL_ARGS=--insecure COFAIL_NODE_ARGS=--insecure up $user 12 -f four.yml -f four-tc.yml -f watched.yml
    was_shaped_and_healthy
    COFAIL_ARGS=--insecure refused 'give --insecure in both'

    claim "Without a daemon, the health check fails"
    if docker run --rm --pull never --network none --entrypoint cofail-container "$COFAIL_IMAGE" health 2>log; then
        fail "healthy without a daemon"
    fi
    logged 'is not serving'
}

check_image_is_rebuilt() {
    if is_compose_1; then
        echo "!!! SKIPPED: Compose 1 ignores pull_policy, so it runs whatever image has the name"
        return
    fi
    claim "Another image of the same name is replaced, and never runs"
    docker tag "$COFAIL_RUN_IMAGE" "$COFAIL_IMAGE"
    up $user 100 -f pair.yml
}

check_neighbour_warning() {
    local limit
    limit=$(sysctl -n net.ipv4.neigh.default.gc_thresh3)
    if [ "$limit" -ge $((1000 * 1001)) ]; then
        echo "!!! SKIPPED: no fleet can overflow this kernel's neighbour table"
        return
    fi
    claim "The controller's container reads the size of the neighbour table, and warns"
    # The scenario takes only the first two addresses.
    sed 's/node-\[1-2\]/node-[1-1000]/' pair.yml >thousand.yml
    up $user 100 -f thousand.yml
    tr -d , <log | grep -q "kernel's holds $limit .*gc_thresh3=1048576" || fail "no warning: $(cat log)"
}

check_line_ends() {
    claim "A clone with autocrlf under umask 077 has LF line ends, and survives real kills"
    umask 077
    checkout "$scratch/autocrlf" --config core.autocrlf=true
    umask 022
    if git grep -Il $'\r$'; then fail "these files have CRLF line ends"; fi
    cp scenarios/pair.toml mine.toml && chmod 600 mine.toml
    chown -R $user:$user .
    COFAIL_SCENARIO=mine.toml COFAIL_ARGS='--crash kill --set nodes.*.failure.mean=10' up $user 6 -f four.yml
    holds result.json '.emulated.detection.count > 0'

    claim "The image compiled from CRLF files runs a scenario with CRLF line ends"
    cd "$scratch/awkward"
    COFAIL_SCENARIO=scenarios/pair.toml up_unbuilt $user 100 -f pair.yml

    claim "The compose files of the first release still work"
    up_unbuilt $user 12 -f released.yml -f released-tc.yml -f watched.yml
    was_shaped_and_healthy
}

check_root_owned() {
    claim "In root's private checkout, the results are root's, with those that an older image left"
    umask 077
    checkout "$scratch/root-owned"
    umask 022
    install -d -o 10001 -g 10001 cofail-runs cofail-runs/older
    COFAIL_SCENARIO=scenarios/pair.toml up 0 100 -f pair.yml
    logged 'set COFAIL_USER'

    claim "Running as root, the controller still cannot read another user's file"
    install -o $user -m 600 scenarios/pair.toml private.toml
    COFAIL_SCENARIO=private.toml refused 'Permission denied'

    claim "In root's shared checkout, the results are COFAIL_USER's, and then stay that user's"
    chmod 755 .
    rm -r cofail-runs
    COFAIL_USER=$user:$user up $user 100 -f pair.yml
    up $user 100 -f pair.yml
    COFAIL_USER=someone refused 'COFAIL_USER must be two numbers'
}

only_build=false
if [ "${1:-}" = build ]; then
    only_build=true
    shift
fi
if [ $# = 0 ]; then
    if docker compose version >/dev/null 2>&1; then set -- 'docker compose'; else set -- docker-compose; fi
fi
read -ra compose <<<"${!#}"

umask 022
scratch=$(mktemp -d)
trap 'down || true; rm -rf "$scratch"' EXIT
awkward_checkout
compile_image
if $only_build; then exit; fi
cp scripts/e2e/released/*.yml .
"$root/scripts/stand-in-images.sh" --ready "$cofail"

for command in "$@"; do
    read -ra compose <<<"$command"
    main_checks
done
check_gang
check_health
check_image_is_rebuilt
check_neighbour_warning
check_line_ends
check_root_owned

down
docker image rm --force "$COFAIL_IMAGE" "$compiled_image" cofail-stand-in-{build,ready,run} >/dev/null 2>&1
docker image prune --force --filter label=cofail-stand-in >/dev/null
claim "Done"
