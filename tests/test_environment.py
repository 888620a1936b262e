"""environment.yml repeats what pyproject.toml and constraints.txt say, and must keep up."""

import tomllib

import yaml
from packaging.requirements import Requirement

from windowlib import disk


def read(name):
    return (disk.home() / name).read_text("utf-8")


*CONDA, PIP = yaml.safe_load(read("environment.yml"))["dependencies"]
PINS = dict(line.split("==") for line in PIP["pip"] if "==" in line)


def test_every_dependency_comes_from_conda_or_is_pinned_within_its_range():
    for line in tomllib.loads(read("pyproject.toml"))["project"]["dependencies"]:
        need = Requirement(line)
        assert PINS[need.name] in need.specifier if need.name in PINS else line in CONDA


def test_pip_adds_the_pinned_versions_and_leaves_cvxpy_at_condas():
    assert f"cvxpy={PINS['cvxpy-base']}" in CONDA
    others = {f"{name}=={version}" for name, version in PINS.items() if name != "cvxpy-base"}
    assert others <= set(read("constraints.txt").splitlines())
