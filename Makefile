# Each target sets up its own virtual environment. They need Python 3.11 or later and a C++17 compiler.
PYTHON ?= python3
DEV ?= .venv-dev
BUILD_INPUTS := pyproject.toml CMakeLists.txt $(shell find pespsat/_native/src -type f)

.PHONY: demo test test-floors lint

demo: .venv/installed
	mkdir -p build
	.venv/bin/pespsat solve instances/larkvale --time-limit 10 -o build/timetable.csv -o build/report.html
	.venv/bin/pespsat plot instances/larkvale build/timetable.csv --corridor "Westhallow,Port Averil" -o build/diagram.svg

test: $(DEV)/installed
	$(DEV)/bin/pytest --numprocesses auto --maxprocesses 4

# The tests with every dependency at the lowest version that pyproject.toml allows.
test-floors: pyproject.toml
	mkdir -p build
	sed -n '/^\[project\]/,$$p' $< | grep -oE '"[a-z-]+>=[^"]+"' | tr -d '"' | sed 's/>=/==/' > build/floors.txt
	$(MAKE) test DEV=.venv-floors PIP_OPTIONS='--constraint build/floors.txt'

lint: $(DEV)/installed
	$(DEV)/bin/ruff check
	$(DEV)/bin/ruff format --check
	$(DEV)/bin/mypy

.venv/installed: EXTRAS = plot,excel
$(DEV)/installed: EXTRAS = dev
.venv/installed $(DEV)/installed: $(BUILD_INPUTS)
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check $(PIP_OPTIONS) --editable '.[$(EXTRAS)]'
	touch $@
