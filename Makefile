PYTHON ?= python3
BIN := .venv/bin
# Three keep two cores busy, since the node tests often wait.
TEST_WORKERS ?= 3
RELEASED ?= ../shared/released

# Nothing started from here may find a real robot on the network.
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.PHONY: demo setup test test-long lint released docs clean

demo: setup
	@$(BIN)/gridnav demo

setup:
	@command -v $(PYTHON) >/dev/null || { \
		echo "Missing: $(PYTHON). On Debian or Ubuntu, run: sudo apt install python3"; exit 1; }
	@$(PYTHON) tools/setup_env.py

test: setup
	@# On a sourced ROS 2 these come from rosdep, and the tests of what is absent skip.
	test -n "$$ROS_DISTRO" || $(BIN)/gridnav setup-ros --all
	$(BIN)/python -m colcon build
	@# colcon test caches no bytecode, so each node process would compile the source anew.
	$(BIN)/python -m compileall -q install src
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m colcon test --event-handlers console_direct+ \
		--return-code-on-test-failure --pytest-args --numprocesses=$(TEST_WORKERS) --dist=worksteal
	$(BIN)/python -m colcon test-result

test-long: setup
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -m long

lint: setup
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache

released: setup
	for snapshot in $(RELEASED)/api-*.txt; do \
		$(BIN)/python $(RELEASED)/api_snapshot.py check $$snapshot || exit 1; done
	$(BIN)/python $(RELEASED)/stored_files.py check

docs: setup
	$(BIN)/python tools/parameter_reference.py

clean:
	rm -rf .venv build install log src/*.egg-info
	find src \( -name '*.c' -o -name '*.so' \) -delete
