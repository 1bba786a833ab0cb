#!/usr/bin/env bash
# Compose under a rootless Docker that an ordinary user starts, in a sandbox with no way out. Needs root to make the
# sandbox and the user, and Debian's rootlesskit and uidmap. $COFAIL_COMPOSE is the Compose program.
# shellcheck source=scripts/e2e/compose-lib.sh
source "$(dirname "$0")/compose-lib.sh"

if [ "$$" != 1 ]; then
    if ! PATH=/usr/bin:/usr/sbin type dockerd rootlesskit newuidmap >/dev/null ||
        ! setpriv --reuid $user --regid $user --clear-groups unshare --map-root-user true; then
        echo "!!! SKIPPED: rootless Docker needs dockerd, rootlesskit, uidmap, and user namespaces for ordinary users"
        exit
    fi
    # Docker's layers need a real file system, and can be removed once the sandbox has taken its mounts with it.
    scratch=$(mktemp -d)
    export scratch
    trap 'rm -rf "$scratch"' EXIT
    (sandbox)
    exit
fi
sandbox

add_user() {
    chmod 755 "$scratch"
    install -d -o $user -g $user -m 700 "$scratch/home" /run/user
    { cat /etc/passwd && echo "tester:x:$user:$user::$scratch/home:/bin/sh"; } >passwd
    echo tester:200000:65536 >subordinates
    mount --bind passwd /etc/passwd
    mount --bind subordinates /etc/subuid
    mount --bind subordinates /etc/subgid
}

# What dockerd-rootless.sh does, but without a link to the outside, so that it needs no tap device and cannot pull.
start_docker() {
    "${as_user[@]}" rootlesskit --copy-up=/etc --copy-up=/run --propagation=rslave \
        unshare --net sh -c 'ip link set lo up && exec dockerd' >dockerd.log 2>&1 &
    (eventually docker info) || fail "$(tail dockerd.log)"
    docker info --format '{{.SecurityOptions}}' | grep -q rootless || fail "this Docker is not rootless"
}

umask 022
export DOCKER_HOST=unix:///run/user/docker.sock
as_user=(setpriv --reuid "$user" --regid "$user" --clear-groups
    env HOME="$scratch/home" XDG_RUNTIME_DIR=/run/user PATH=/usr/bin:/usr/sbin)
install "${COFAIL_COMPOSE:-/usr/bin/docker-compose}" bin/docker-compose
compose=("${as_user[@]}" /run/lab/bin/docker-compose)
add_user
start_docker
"$root/scripts/stand-in-images.sh" --ready "$cofail"

claim "Under rootless Docker, a checkout made under umask 077 gets the user's results, and passes the health check"
umask 077
checkout "$scratch/home/cofail"
umask 022
chown -R $user:$user .
COFAIL_SCENARIO=scenarios/late-4.toml up $user 12 -f four.yml -f four-tc.yml -f watched.yml
was_shaped_and_healthy
not_logged COFAIL_USER

claim "Root's checkout is refused with advice, and works once the user has a results folder in it"
checkout "$scratch/shared"
refused 'make it as a folder of your own'
install -d -o $user -g $user cofail-runs
up $user 100 -f pair.yml
claim "Done"
