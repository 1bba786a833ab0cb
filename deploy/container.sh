#!/bin/sh
# What the image runs under Compose: `node`, `controller SCENARIO [FLAG ...]`, or `health`.
#
# The controller makes fresh credentials in the shared volume, and holds a lock there for as long as it runs. The nodes
# live as long as that lock is held, so `docker compose up` ends by itself however the controller does.
set -euf
lock=/fleet/controller.lock
results=cofail-runs
image_user=10001
# How an owner appears who is outside the container's user namespace, as the host's root is under rootless Docker.
unmapped_user=65534

refuse() {
    echo "error: $1" >&2
    exit 2
}

# has_insecure FLAGS
has_insecure() {
    for flag in $1; do
        if [ "$flag" = --insecure ]; then return 0; fi
    done
    return 1
}

node() {
    tries=0
    while [ ! -e "$lock" ] || flock --shared --nonblock "$lock" true; do
        tries=$((tries + 1))
        [ "$tries" -le 20 ] || { echo "the controller is not running" >&2; exit 0; }
        sleep 0.5
    done
    if has_insecure "${COFAIL_NODE_ARGS:-}"; then unset COFAIL_CREDENTIALS; fi
    # shellcheck disable=SC2086 # COFAIL_NODE_ARGS is a list of flags.
    set -- cofail node --listen 0.0.0.0:7070 --own-network --tethered ${COFAIL_NODE_ARGS:-}
    if [ "$(id -u)" = 0 ]; then
        set -- setpriv --reuid $image_user --regid $image_user --clear-groups \
            --inh-caps +net_admin --ambient-caps +net_admin "$@"
    fi
    flock --shared "$lock" true | "$@" >/dev/null
}

# The check cannot see the daemon's flags, so it asks both ways. A daemon answers only the way that it was started with.
health() {
    cofail health || cofail health --insecure
}

# Prints UID:GID of the user whom the results are for. Under rootless Docker, that user is 0 in here.
find_owner() {
    if [ -n "${COFAIL_USER:-}" ]; then
        case $COFAIL_USER in
            *[!0-9:]* | *:*:*) ;;
            [0-9]*:[0-9]*) echo "$COFAIL_USER" && return ;;
        esac
        refuse "COFAIL_USER must be two numbers, as from \"\$(id -u):\$(id -g)\""
    fi
    # Root's folder does not say who works in it, but a results folder that someone has made there does.
    case $(stat -c %u .) in
        0 | "$unmapped_user")
            if [ -d $results ] && [ "$(stat -L -c %u $results)" != $image_user ]; then
                stat -L -c %u:%g $results
                return
            fi
            ;;
    esac
    stat -c %u:%g .
}

# is_host_root UID:GID
is_host_root() {
    read -r _ root_on_host _ </proc/self/uid_map
    [ "${1%:*}" = 0 ] && [ "$root_on_host" = 0 ]
}

# make_results_folder UID:GID
make_results_folder() {
    mkdir -p $results || refuse "cannot make $results/ beside the compose file; make it as a folder of your own"
    chown --from=0 "$1" $results
    # Older images left their own user's files where the folder seemed to be root's.
    chown -R --from=$image_user "$1" $results
}

# The file is root's, because under kernel shaping a node's health check runs as root, without the right to read the
# files of others.
make_credentials() {
    cofail credentials "$COFAIL_CREDENTIALS" >/dev/null
    chown "0:$image_user" "$COFAIL_CREDENTIALS"
    chmod 640 "$COFAIL_CREDENTIALS"
}

# Otherwise the controller would wait minutes for daemons that it cannot talk to. Older compose files do not show it the
# nodes' flags.
check_both_sides_agree() {
    if [ -z "${COFAIL_NODE_ARGS+set}" ]; then return; fi
    if has_insecure "$COFAIL_NODE_ARGS" && has_insecure "${COFAIL_ARGS:-}"; then return; fi
    if has_insecure "$COFAIL_NODE_ARGS ${COFAIL_ARGS:-}"; then
        refuse "give --insecure in both COFAIL_ARGS and COFAIL_NODE_ARGS, or in neither"
    fi
}

# check_neighbours FLAG...: the compose file may have been written on another machine than this.
check_neighbours() {
    for flag in "$@"; do
        case $flag in
            "--attach=node-[1-"*"]")
                nodes=${flag##*-}
                cofail compose --check-neighbours "${nodes%]}"
                ;;
        esac
    done
}

controller() {
    scenario=${COFAIL_SCENARIO:-$1}
    shift
    check_both_sides_agree
    check_neighbours "$@"
    owner=$(find_owner)
    make_results_folder "$owner"
    if is_host_root "$owner"; then
        echo "The results will be root's, as this folder is. To have them yourself, set COFAIL_USER=\$(id -u):\$(id -g)." >&2
    fi

    rm -f "$COFAIL_CREDENTIALS"
    if has_insecure "${COFAIL_ARGS:-}"; then unset COFAIL_CREDENTIALS; else make_credentials; fi
    exec 9>"$lock"
    flock 9

    # The owner may be root, who keeps no capability either. The image's group can read the credentials.
    # shellcheck disable=SC2086 # COFAIL_ARGS is a list of flags.
    exec setpriv --reuid "${owner%:*}" --regid "${owner#*:}" --groups $image_user --bounding-set -all --inh-caps -all \
        cofail run "$scenario" "$@" --wait 300 \
        ${COFAIL_TRIALS:+--trials "$COFAIL_TRIALS"} ${COFAIL_SHAPING:+--shaping "$COFAIL_SHAPING"} ${COFAIL_ARGS:-}
}

"$@"
