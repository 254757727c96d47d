PYTHON ?= python3
IMAGE ?= docs/exemplars/large/rock.png
BIN := .venv/bin
READY := .venv/.installed

# Through the environment, so that any file name reaches the command unharmed.
export IMAGE

.PHONY: demo test

demo: $(READY)
	@name=$$(basename "$$IMAGE"); out="out/demo/$${name%.*}"; \
	$(BIN)/fastgen train "$$IMAGE" -o "$$out.safetensors" --resolution full --force $(FLAGS) && \
	$(BIN)/fastgen sample "$$out.safetensors" -o "$$out-sample.png" --size 2048 >/dev/null && \
	echo "The sample is $$out-sample.png"

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --editable ".[dev]"
	touch $@
