# Each target sets up what it needs, in a folder named .venv*. docs/install.md has the details.

SHELL := bash
.SHELLFLAGS := -e -o pipefail -c

PYTHON ?= python3
CONDA ?= $(shell command -v micromamba || command -v mamba || command -v conda || true)
PLANT ?= cartpole
TESTS ?= test
# The node tests wait for much of their time, so there is work for one more than two cores.
WORKERS ?= 3
BENCHMARKS ?= peers
ALL_BENCHMARKS = peers $(basename $(notdir $(shell grep -l '^benchmark = ' benchmarks/*.py)))
BENCH_FLAGS = $(if $(filter 1,$(WRITE)),--write)

# Nothing started here is visible to other machines.
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
export GZ_IP := 127.0.0.1
# Zenoh ignores that range and needs a router, so the distribution's default DDS takes its place.
ifeq ($(RMW_IMPLEMENTATION),rmw_zenoh_cpp)
unexport RMW_IMPLEMENTATION
endif
# Each environment with rclpy wheels sets its own library path, unless it finds this.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
# The tests start hundreds of processes, which should not each compile the package again.
unexport PYTHONDONTWRITEBYTECODE

PACKAGING := setup.py setup.cfg $(wildcard constraints/*.txt)
# Runs a program of an environment that must not see a sourced ROS.
ISOLATED := env -u PYTHONPATH -u LD_LIBRARY_PATH -u AMENT_PREFIX_PATH -u RMW_IMPLEMENTATION
PIP := -m pip install --quiet --disable-pip-version-check
# The pytest plugins of a sourced ROS work only with the pytest of their own distribution.
export PYTEST_DISABLE_PLUGIN_AUTOLOAD := 1
# In their own order, the files of a few long tests do not come last.
PYTEST := -m pytest -p xdist.plugin -n $(WORKERS) --dist loadfile --no-loadscope-reorder

# A sourced ROS is used where there is one. Otherwise rclpy comes from the pinned wheels.
VENV := .venv$(if $(ROS_DISTRO),-$(ROS_DISTRO))
RUN := $(if $(ROS_DISTRO),,$(ISOLATED)) $(VENV)/bin/python
GAZEBO := $(ISOLATED) .venv-gazebo/bin/python

.PHONY: demo test lint bench demo-gazebo test-gazebo bench-gazebo matrix lock clean
.DELETE_ON_ERROR:

demo: $(VENV)/ready
	$(RUN) -m ddlqg_ros demo --plant $(PLANT)

test: lint $(VENV)/ready
	$(RUN) $(PYTEST) $(TESTS)

# Always in the pinned environment, so that every machine finds the same faults.
lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	$(ISOLATED) .venv/bin/mypy
	$(ISOLATED) .venv/bin/lint-imports

# Each benchmark prints its tables. With WRITE=1 it also replaces them in the manual.
bench: .venv/ready $(if $(filter all machines,$(BENCHMARKS)),.venv/fleet)
	for name in $(filter-out gazebo,$(patsubst all,$(ALL_BENCHMARKS),$(BENCHMARKS))); do \
		$(ISOLATED) OPENBLAS_NUM_THREADS=1 .venv/bin/python -m benchmarks.$$name $(BENCH_FLAGS); done

demo-gazebo: .venv-gazebo/ready
	$(GAZEBO) -m ddlqg_ros demo --plant gazebo_$(PLANT)

test-gazebo: .venv-gazebo/ready
	$(GAZEBO) $(PYTEST) test/simulation/test_gazebo.py

bench-gazebo: .venv-gazebo/ready
	$(GAZEBO) -m benchmarks.gazebo $(BENCH_FLAGS)

.venv/ready: $(PACKAGING)
	$(ISOLATED) $(PYTHON) -m venv $(@D)
	$(ISOLATED) $(@D)/bin/python $(PIP) -c constraints/development.txt -e '.[ros,test,lint,bench]'
	touch $@

.venv/fleet: .venv/ready
	$(ISOLATED) $(@D)/bin/python $(PIP) -c constraints/development.txt -e '.[fleet]'
	touch $@

ifdef ROS_DISTRO
# The distribution's numpy and scipy stay, because its message packages were built against them.
$(VENV)/ready: $(PACKAGING)
	$(PYTHON) -m venv --system-site-packages $(@D)
	$(@D)/bin/python -m pip list --format freeze | grep -iE '^(numpy|scipy)==' > $(@D)/kept.txt
	$(@D)/bin/python $(PIP) -c $(@D)/kept.txt -e '.[test]'
	touch $@
endif

.venv-gazebo/bin/gz:
	$(if $(CONDA),,$(error Gazebo comes from conda-forge: install micromamba, or set CONDA))
	$(CONDA) create --yes --quiet --prefix $(CURDIR)/.venv-gazebo --override-channels \
		--channel conda-forge python=3.11 pip gz-sim8 gz-sim8-python

.venv-gazebo/ready: $(PACKAGING) | .venv-gazebo/bin/gz
	$(GAZEBO) $(PIP) -c constraints/development.txt -e '.[ros,test]'
	touch $@

# The matrix: the Python and the numerical libraries of each distribution, and the newest ones.
MATRIX := humble jazzy lyrical newest
humble_PYTHON ?= python3.10
humble_PACKAGES := -c constraints/humble.txt -e '.[test]'
jazzy_PYTHON ?= python3.12
jazzy_PACKAGES := -c constraints/jazzy.txt -e '.[test]' 'ros-jazzy-rclpy[fastrtps]==7.1.6' \
	$(foreach name,diagnostic geometry nav sensor std trajectory,ros-jazzy-$(name)-msgs) \
	ros-jazzy-std-srvs
# Lyrical's rclpy has no wheels, so Kilted's stands in.
lyrical_PYTHON ?= python3.14
lyrical_PACKAGES := -c constraints/lyrical.txt -e '.[ros,test]'
newest_PYTHON ?= python3.13
newest_PACKAGES := --upgrade --upgrade-strategy eager -e '.[ros,test]'

.PHONY: $(MATRIX:%=matrix-%)
matrix:
	$(MAKE) --keep-going $(MATRIX:%=matrix-%)

$(MATRIX:%=matrix-%): matrix-%: .venv-matrix-%/ready
	$(ISOLATED) .venv-matrix-$*/bin/python $(PYTEST) $(TESTS)

# PYENV_VERSION lets pyenv's shims find the interpreter, and does nothing without pyenv.
$(MATRIX:%=.venv-matrix-%/ready): .venv-matrix-%/ready: $(PACKAGING)
	$(ISOLATED) PYENV_VERSION=$(subst python,,$(notdir $($*_PYTHON))) $($*_PYTHON) -m venv $(@D)
	$(ISOLATED) $(@D)/bin/python $(PIP) $($*_PACKAGES)
	touch $@

# Moves the pins to the newest releases. Needs uv.
lock:
	uv pip compile setup.py --quiet --upgrade --universal --python-version 3.10 --no-annotate \
		--extra ros --extra test --extra lint --extra bench --extra fleet \
		--custom-compile-command 'make lock' --output-file constraints/development.txt

clean:
	rm -rf .venv .venv-* .*_cache .hypothesis *.egg-info build dist
