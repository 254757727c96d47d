#!/usr/bin/env bash
# Runs Python for 64-bit ARM under qemu, with these arguments. The first call installs it, with only
# the libraries that drawing needs.
set -euo pipefail
root=$PWD/build/arm
if [ ! "$root/.installed" -nt pyproject.toml ]; then
  rm -rf "$root"
  micromamba create --quiet --yes --channel conda-forge --override-channels \
    --prefix "$root" --platform linux-aarch64 python=3.11 sysroot_linux-aarch64=2.28
  uv pip install --quiet --python .venv/bin/python --python-version 3.11 \
    --python-platform aarch64-manylinux_2_28 --only-binary :all: --compile-bytecode \
    --target "$root/lib/python3.11/site-packages" \
    isal "$(grep -o 'llvmlite[^;]*' pyproject.toml | head -1)" numpy platformdirs pydantic safetensors tqdm
  touch "$root/.installed"
fi
export PYTHONPATH=$PWD:$PWD/tests OMP_NUM_THREADS=2 FASTGEN_CACHE=$root/cache
qemu-aarch64 -cpu neoverse-n1 -L "$root/aarch64-conda-linux-gnu/sysroot" "$root/bin/python" "$@"
