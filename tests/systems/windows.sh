#!/usr/bin/env bash
# Runs Python for Windows under Wine, with these arguments. The first call installs it.
set -euo pipefail
root=$PWD/build/windows
if [ ! "$root/.installed" -nt pyproject.toml ]; then
  rm -rf "$root"
  micromamba create --quiet --yes --channel conda-forge --override-channels \
    --prefix "$root/python" --platform win-64 python=3.11
  # Unlike pip, uv reads the dependencies' markers as the other system would.
  uv pip install --quiet --python .venv/bin/python --python-version 3.11 --python-platform windows \
    --only-binary :all: --target "$root/python/Lib/site-packages" --requirements pyproject.toml
  # pydantic wants this function, which Wine 8 has only under its older name.
  printf 'EXPORTS\nProcessPrng=advapi32.SystemFunction036\n' >"$root/random.def"
  ld -m i386pep --shared -e 0 "$root/random.def" -o "$root/python/bcryptprimitives.dll"
  touch "$root/.installed"
fi
# NumPy needs the real C runtime, and torch's threads must not be pinned.
export WINEPREFIX=$root/prefix WINEDEBUG=-all WINEDLLOVERRIDES=ucrtbase=n,b KMP_AFFINITY=disabled
export PYTHONPATH="Z:$PWD;Z:$PWD/tests" OMP_NUM_THREADS=2
# Python dies if Wine gives it a file for its output.
wine "$root/python/python.exe" "$@" </dev/null 2>&1 | cat
