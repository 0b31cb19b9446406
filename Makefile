PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
export PATH := $(abspath $(BIN)):$(PATH)
KERNEL_SOURCES := setup.py omadre/_kernels/builds.py
KERNEL_SOURCES += $(shell find omadre/_kernels -name '*.pyx' -o -name '*.px[di]' -o -name '*.h')

.PHONY: build demo docs pictures test test-arm lint benchmarks sanitize clean

build: $(VENV)/.built

demo: $(VENV)/.with-demo
	@echo "Running the demo."
	$(BIN)/python workflows/demo.py

# Runs the tutorials, and writes the manual as a site: open build/site/index.html.
docs: $(VENV)/.with-docs
	$(BIN)/python docs/site/build.py

# Brings the committed pictures and the tutorials' printed output up to date.
pictures: $(VENV)/.with-docs
	$(BIN)/python docs/site/build.py --refresh

test: $(VENV)/.with-test
	$(BIN)/python -m pytest -q -n auto

# The core and denoising tests on 64-bit ARM, slowly, under qemu-user. ARM_TESTS may name fewer.
ARM_TESTS ?= tests/core tests/denoise
test-arm: $(VENV)/.with-compiler
	bash tests/on_arm.sh -q $(ARM_TESTS)

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(filter %.pyx %.pxd %.pxi,$(KERNEL_SOURCES))
	$(BIN)/mypy
	test -d $(VENV)/stubs || $(BIN)/pip install -q --no-deps --target $(VENV)/stubs pandas-stubs
	PYTHONPATH=$(VENV)/stubs $(BIN)/mypy --cache-dir $(VENV)/stubs/.cache --follow-imports silent \
		--no-implicit-reexport tests/typed_calls.py

# Installs the packages that the scripts in benchmarks/ compare with.
benchmarks: $(VENV)/.with-benchmarks

# The kernels' tests on a copy built with bounds checks and AddressSanitizer. Needs gcc on Linux.
sanitize: $(VENV)/.with-test $(VENV)/.with-compiler
	rm -rf build/sanitize && mkdir -p build/sanitize
	tar -cf - --exclude '*.so' omadre tests setup.py pyproject.toml README.md LICENSE \
		| tar -xf - -C build/sanitize
	cd build/sanitize && OMADRE_CHECKED=1 $(abspath $(BIN))/python setup.py -q build_ext --inplace
	cd build/sanitize && ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so.6)" \
		$(abspath $(BIN))/python -m pytest -q -n auto tests/core tests/denoise

clean:
	rm -rf $(VENV) build dist output *.egg-info omadre/_kernels/*/*.so

$(VENV)/.built: pyproject.toml $(KERNEL_SOURCES)
	@echo "Installing omadre's dependencies in $(VENV) and compiling its kernels."
	@echo "This takes a minute or two, and is repeated only when the kernels change."
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e .
	touch $@

# For running setup.py without pip.
$(VENV)/.with-compiler:
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q "setuptools>=77" "Cython>=3.1"
	touch $@

# An extra's packages are installed by name: `pip install -e .[extra]` would compile again.
.PRECIOUS: $(VENV)/.with-%
$(VENV)/.with-%: $(VENV)/.built
	@echo "Installing the packages of the '$*' extra."
	@$(BIN)/python -c "import tomllib; extras = tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']; print(*extras['$*'], sep='\n')" > $@.txt
	$(BIN)/pip install -q -r $@.txt
	touch $@
