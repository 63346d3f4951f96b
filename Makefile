PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: course demo test test-slow lint

demo: $(VENV)/installed
	mkdir -p demo
	$(BIN)/minivvc encode samples/plant.mp4 -o demo/plant.266 --mmvd-strategy proposed --verify
	$(BIN)/minivvc audit samples/plant.mp4 --frames 17 -s fast123 -s proposed -s newton
	$(BIN)/minivvc inspect samples/plant.mp4 -o demo/plant.html

course: $(VENV)/installed-course
	$(BIN)/jupyter lab course/1-samples.ipynb --ServerApp.root_dir=.

test: $(VENV)/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal -m 'not slow'

test-slow: $(VENV)/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal -m slow

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[dev]'
	touch $@ $(VENV)/installed

# The encode compiles the kernels, so that the last chapter does not have to.
$(VENV)/installed-course: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[course]'
	$(BIN)/python -c "import minivvc; minivvc.encode('samples/plant.mp4', frames=2)"
	touch $@ $(VENV)/installed
