#!/usr/bin/env bash
# Run pytest with these arguments on 64-bit ARM, under emulation. `make test-arm` calls this.
# Needs Debian 12 or later. All that it fetches goes into build/arm, and it needs no privileges.
set -euo pipefail
cd "$(dirname "$0")/.."
arm=$PWD/build/arm root=$PWD/build/arm/root

for tool in apt-get qemu-aarch64 aarch64-linux-gnu-gcc; do
    if ! command -v $tool > /dev/null; then
        echo "$tool is missing. On Debian, run:" >&2
        echo "apt-get install qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross" >&2
        exit 1
    fi
done

if [ ! -e "$arm/has-python" ]; then
    echo "Unpacking Debian's Python for ARM."
    mkdir -p "$arm"/apt/{lists,archives}/partial "$root/usr/lib"
    ln -sfn usr/lib "$root/lib"
    touch "$arm/apt/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
        -o Dir::State="$arm/apt" -o Dir::State::status="$arm/apt/status" -o Dir::Cache="$arm/apt"
        -o APT::Sandbox::User="$(id -un)")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends python3 libpython3-dev libstdc++6
    for package in "$arm"/apt/archives/*.deb; do
        dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$root"
    done
    touch "$arm/has-python"
fi
version=$(readlink "$root/usr/bin/python3") version=${version#python}

# Tests start sys.executable, so that must be this script and not the ARM binary.
cat > "$arm/python" << EOF
#!/bin/sh
export PYTHONHOME="$root/usr" PYTHONPATH="$arm/project:$arm/packages"
exec qemu-aarch64 -cpu cortex-a72 -L "$root" -0 "\$0" "$root/usr/bin/python3" "\$@"
EOF
chmod +x "$arm/python"

if [ pyproject.toml -nt "$arm/has-packages" ]; then
    echo "Installing the dependencies' wheels for ARM."
    rm -rf "$arm/packages"
    python -c "import tomllib
print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" |
        python -m pip install -q --target "$arm/packages" --only-binary :all: \
            --python-version "$version" --platform manylinux2014_aarch64 \
            --platform=manylinux_2_{17..36}_aarch64 \
            -r /dev/stdin hypothesis iris-sample-data pytest
    touch "$arm/has-packages"
fi

echo "Cross-compiling the kernels."
mkdir -p "$arm/project"
rm -rf "$arm"/project/{omadre,tests}
tar -cf - --exclude '*.so' omadre tests setup.py pyproject.toml README.md LICENSE |
    tar -xf - -C "$arm/project"
cd "$arm/project"
_PYTHON_HOST_PLATFORM=linux-aarch64 SETUPTOOLS_EXT_SUFFIX=.so \
    CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" \
    CPPFLAGS="-w -I$root/usr/include/python$version -idirafter $root/usr/include" \
    python setup.py -q build_ext --inplace

exec "$arm/python" -m pytest "$@"
