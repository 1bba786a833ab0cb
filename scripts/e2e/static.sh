#!/usr/bin/env bash
# The program in $COFAIL is static: it runs and resolves names in a root folder with no C library. Needs root, or the
# right to make user namespaces.
# shellcheck source=scripts/e2e/lib.sh
source "$(dirname "$0")/lib.sh"
PATH=$PATH:/usr/sbin:/sbin

if [ "$$" != 1 ]; then
    is_static "$cofail"
    folder=$(mktemp -d)
    trap 'rmdir "$folder"' EXIT
    unshare --map-root-user --net --mount --pid --fork --kill-child bash "$0" "$folder"
    exit
fi

mount -t tmpfs none "$1"
cp "$cofail" "$1/cofail"
cd "$1"
mkdir dev etc lib proc tmp
for device in null random urandom; do
    touch dev/$device
    mount --bind /dev/$device dev/$device
done
mount -t proc none proc
ip link set lo up
echo '127.0.0.1 from-file' >etc/hosts
echo 'nameserver 127.0.0.1' >etc/resolv.conf
# This stands for a name service module of another glibc: loading it is fatal.
echo '__attribute__((constructor)) static void crash(void) { __builtin_trap(); }' |
    cc -shared -nostdlib -x c -o lib/libnss_foreign.so.2 -
printf '%s: foreign files dns\n' hosts passwd >etc/nsswitch.conf
bare=(env --ignore-environment "$(command -v chroot)" . /cofail)

"${bare[@]}" credentials fleet.pem >/dev/null
"${bare[@]}" node --count 2 --credentials fleet.pem >/dev/null &
eventually "${bare[@]}" health from-file --credentials fleet.pem
python3 "$root/scripts/e2e/name_server.py" \
    "${bare[@]}" run pair --attach from-file:7070,from-dns.test:7071 --credentials fleet.pem --trials 100 --json >run.json
is_whole run.json 100

# With no HOME, the program looks its user up.
echo 'root:x:0:0::/home:/bin/sh' >etc/passwd
"${bare[@]}" node --listen 127.0.0.1:0 --tethered </dev/null >/dev/null
test -s home/.config/cofail/token
