#!/usr/bin/env bash
# Makes the two base images of deploy/Dockerfile from this machine's own files, for where no image can be pulled.
# Use them with COFAIL_BUILD_IMAGE=cofail-stand-in-build COFAIL_RUN_IMAGE=cofail-stand-in-run. Needs Debian or a relative.
#
# With `--ready PROGRAM`, the build image is cofail-stand-in-ready instead, whose cargo only hands over that program. It
# takes a checkout through the rest of the Dockerfile in seconds.
set -euo pipefail
umask 022
ready=
if [ "${1:-}" = --ready ]; then ready=$(realpath "$2"); fi
cd "$(dirname "$0")/.."

# The programs, with the libraries that they load.
programs() {
    local program
    for program in "$@"; do
        program=$(PATH=/usr/bin:/usr/sbin type -P "$program")
        printf '%s\n' "$program"
        ldd "$program" 2>/dev/null | grep -o '/[^ ]*' || true
    done
}

# Imports the paths on standard input as an image. Links are followed, except that /bin, /lib and the like stay links.
import() {
    local image=$1 paths skeleton
    shift
    paths=$(sed -E 's#^/(bin|sbin|lib|lib64)/#/usr/\1/#' | sort -u)
    skeleton=$(mktemp -d)
    mkdir -p "$skeleton"/{usr/{bin,sbin,lib,lib64,local/bin},etc} && mkdir -m 1777 "$skeleton/tmp"
    for top in bin sbin lib lib64; do ln -s "usr/$top" "$skeleton/$top"; done
    # Some of Docker's storage drivers close a folder that the archive only implies.
    xargs -d '\n' dirname <<<"$paths" | sort -u | sed "s#^#$skeleton#" | xargs -d '\n' mkdir -p
    chmod 755 "$skeleton"
    # Only cargo reads this. It spares the stand-in build most of its time.
    mkdir "$skeleton/.cargo" && cp scripts/e2e/unoptimised.toml "$skeleton/.cargo/config.toml"
    echo 'root:x:0:0::/root:/bin/sh' >"$skeleton/etc/passwd"
    {
        tar -C "$skeleton" --blocking-factor 1 -c . | head -c -1024
        tar -c --format posix --dereference --hard-dereference --transform "s#^${PWD#/}/target#target#" -T - \
            <<<"$paths" 2>/dev/null
    } | docker import --change 'LABEL cofail-stand-in=true' "$@" - "$image" >/dev/null
    rm -r "$skeleton"
}

{
    programs sh cat chmod chown flock id install ip mkdir rm setpriv sleep stat tc true
    ldd "${ready:-$(rustc --print sysroot)/bin/rustc}" | grep -o '/[^ ]*lib\(gcc_s\|m\)\.so[^ ]*'
} | import cofail-stand-in-run --change 'ENV PATH=/usr/local/bin:/usr/bin:/usr/sbin'

tools=$(mktemp -d)
trap 'rm -r "$tools"' EXIT

if [ -n "$ready" ]; then
    cp "$ready" "$tools/cofail"
    printf '#!/bin/sh\ninstall -D %s /out/bin/cofail\n' "$tools/cofail" >"$tools/cargo"
    chmod 755 "$tools/cargo"
    {
        programs sh chmod install strip tr
        printf '%s\n' "$tools"
    } | import cofail-stand-in-ready --change "ENV PATH=$tools:/usr/bin"
    exit
fi

# The build stand-in works offline, and starts from the dependencies as they are compiled here.
cargo build --release --locked --quiet
sysroot=$(rustc --print sysroot)
cargo_home=${CARGO_HOME:-$HOME/.cargo}
# Those are of the profile `release`, so its cargo builds that one where the Dockerfile asks for `dist`.
cat >"$tools/cargo" <<END
#!/bin/sh
for word; do
    shift
    if [ "\$word" = dist ]; then word=release; fi
    set -- "\$@" "\$word"
done
exec "$sysroot/bin/cargo" "\$@"
END
chmod 755 "$tools/cargo"
{
    programs sh cc ar as chmod ld strip tr "$sysroot"/bin/{cargo,rustc} | grep -v '/\.\./'
    printf '%s\n' "$tools" "$sysroot"/lib/{*.so*,rustlib/"$(rustc --print host-tuple)"} "$cargo_home"/registry/{index,cache,src}
    dpkg -L libc6 libc6-dev "libgcc-$(cc -dumpversion)-dev" libgcc-s1 | grep -E '\.(so[.0-9]*|o|a)$' | grep -vE 'gconv|san\.'
    printf '%s\n' "$(cc -print-prog-name=collect2)" "$(cc -print-file-name=liblto_plugin.so)" "$(cc -print-prog-name=lto-wrapper)"
    find "$PWD"/target/release/{.fingerprint,build,deps} -mindepth 1 -maxdepth 1 ! -name '*cofail*' \
        ! \( -type f -perm -u+x ! -name '*.so' \)
} | import cofail-stand-in-build --change "ENV PATH=$tools:$sysroot/bin:/usr/bin CARGO_HOME=$cargo_home" \
    --change 'ENV CARGO_NET_OFFLINE=true CARGO_TARGET_DIR=/target'
