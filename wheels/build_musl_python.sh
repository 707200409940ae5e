#!/usr/bin/env bash
# Build CPython against musl under the given prefix, to run the musllinux wheel without a container.
# It needs Debian 12 or later with musl-tools, and takes the sources of Python and zlib from Debian.
set -euo pipefail
prefix=$(realpath -m "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# The system's list of archives, for sources, without a change to the system's own state.
mkdir -p sources lists/partial cache
sed 's/^Types: deb$/Types: deb-src/' /etc/apt/sources.list.d/debian.sources >sources/debian.sources
apt=(apt-get -qq -o Dir::Etc::SourceList=/dev/null -o Dir::Etc::SourceParts="$work/sources"
    -o Dir::State::Lists="$work/lists" -o Dir::Cache="$work/cache")
"${apt[@]}" update
python=$(apt-cache depends python3 | sed -n 's/.*Depends: \(python3\.[0-9]*\)$/\1/p')
release=$(. /etc/os-release && echo "$VERSION_CODENAME")
"${apt[@]}" source --download-only "$python/$release" "zlib/$release"
for archive in *.orig.tar.{gz,xz,bz2}; do [[ ! -f $archive ]] || tar xf "$archive"; done

# musl-gcc names glibc's multiarch folder, where Python would find the wrong headers and suffix.
mkdir -p "$prefix"
printf '%s\n' '#!/bin/sh' 'case $1 in *-print-multiarch) exec echo x86_64-linux-musl ;; esac' \
    'exec musl-gcc "$@"' >"$prefix/cc"
chmod +x "$prefix/cc"
export CC=$prefix/cc CFLAGS='-O0 -fPIC' OPT=-DNDEBUG
(cd zlib*/ && ./configure --static --prefix="$work/static" && make install)
cd [Pp]ython*/
CPPFLAGS="-I$work/static/include" LDFLAGS="-L$work/static/lib" PKG_CONFIG_LIBDIR=/nonexistent \
    ./configure --prefix="$prefix" --build=x86_64-linux-musl --without-ensurepip \
    --disable-test-modules --without-static-libpython
make -j"$(nproc)"
make install COMPILEALL_OPTS=-xpy
