PYTHON ?= python3
IMAGE ?= docs/exemplars/large/rock.png
BIN := .venv/bin
READY := .venv/.installed
NODE_READY := node_modules/.installed
APT := $(if $(filter 0,$(shell id -u)),,sudo) apt-get

# Through the environment, so that any file name reaches the command unharmed.
export IMAGE
# The tests and the tools of package.json run on the node that pip installed.
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo test types lint test-windows test-arm test-engines test-gpu system-tools emulators engines

demo: $(READY)
	@name=$$(basename "$$IMAGE"); out="out/demo/$${name%.*}"; \
	$(BIN)/fastgen train "$$IMAGE" -o "$$out-mosaic.safetensors" --model mosaic --force && \
	$(BIN)/fastgen sample "$$out-mosaic.safetensors" -o "$$out-mosaic.png" --size 2048 >/dev/null && \
	echo "A first picture is $$out-mosaic.png. Now the network, which takes minutes." && \
	$(BIN)/fastgen train "$$IMAGE" -o "$$out.safetensors" --force $(FLAGS) && \
	$(BIN)/fastgen sample "$$out.safetensors" -o "$$out-sample.png" --size 2048 >/dev/null && \
	$(BIN)/fastgen view "$$out-mosaic.safetensors" "$$out.safetensors" --photograph "$$IMAGE" \
		-o "$$out.html" --no-open >/dev/null && \
	echo "The network's picture is $$out-sample.png." && \
	echo "Open $$out.html to see the photograph beside both generators."

test: $(READY) $(NODE_READY) system-tools
	$(MAKE) --jobs 2 --output-sync --no-print-directory types lint
	OMP_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses 2 --dist worksteal

types: $(READY)
	$(BIN)/mypy

lint: $(READY) $(NODE_READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/npm run --silent check

# These two also need micromamba, which fetches the other systems' Python.
test-windows: $(READY) emulators
	tests/systems/windows.sh tests/released.py --kernels
	tests/systems/windows.sh tests/systems/as_a_user.py

test-arm: $(READY) emulators
	tests/systems/arm.sh tests/released.py --kernels

test-engines: $(READY) $(NODE_READY) build/blender/.installed system-tools engines
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -m engines tests/engines tests/browser
	WEBGL=llvmpipe $(BIN)/pytest -q tests/browser/test_page.py

test-gpu: $(READY)
	$(BIN)/python tests/on_a_gpu.py $(DEVICE)

# Blender needs an older NumPy, and so an environment of its own.
build/blender/.installed:
	$(PYTHON) -m venv build/blender
	build/blender/bin/pip install --quiet bpy
	touch $@

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --editable ".[dev]"
	touch $@

$(NODE_READY): package.json | $(READY)
	$(BIN)/npm install --no-package-lock --no-audit --no-fund --ignore-scripts
	touch $@

system-tools:
	@command -v chromium >/dev/null && command -v glslangValidator >/dev/null || { \
	command -v apt-get >/dev/null || { echo "Put chromium and glslangValidator on PATH"; exit 1; }; \
	$(APT) update && $(APT) install --yes --no-install-recommends chromium glslang-tools; }

emulators:
	@command -v wine >/dev/null && command -v qemu-aarch64 >/dev/null || { \
	command -v apt-get >/dev/null || { echo "Put wine and qemu-aarch64 on PATH"; exit 1; }; \
	$(APT) update && $(APT) install --yes --no-install-recommends binutils qemu-user wine wine64; }

engines:
	@command -v godot3 >/dev/null && command -v spirv-cross >/dev/null && \
	command -v WebKitWebDriver >/dev/null && command -v xvfb-run >/dev/null || { \
	command -v apt-get >/dev/null || \
		{ echo "Put godot3, spirv-cross, WebKitWebDriver and xvfb-run on PATH"; exit 1; }; \
	$(APT) update && $(APT) install --yes --no-install-recommends godot3 spirv-cross xvfb xauth \
		webkit2gtk-driver libegl1 libegl-mesa0 libgl1 libgl1-mesa-dri \
		libsm6 libxi6 libxkbcommon0 libxrender1; }
