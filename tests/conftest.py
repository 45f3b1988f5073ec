"""The studies that many tests share, and a way to run a command."""

import shutil
from types import SimpleNamespace

import pandas as pd
import pytest

import geowind
from geowind.cli import main

from seasons import build_seasons
from valleys import build_valleys
from world import HOSTILE, build_world


def pytest_collection_modifyitems(items):
    """Move the tests that are marked `first` to the front, and keep the order of the others."""
    items.sort(key=lambda item: item.get_closest_marker("first") is None)


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The invented world's study, run to the end. Do not change it: take `study` for that."""
    path = build_world(tmp_path_factory.mktemp("world"))
    geowind.run(path)
    return path


@pytest.fixture
def study(finished, tmp_path):
    """A copy of the finished study, which a test may change."""
    return shutil.copytree(finished.parent, tmp_path / "world") / "study.yaml"


@pytest.fixture
def cli(capsys):
    """Run a command, and check that it succeeds, or that it fails with one message holding the given words."""

    def run(*arguments, fails=()):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert stopped.value.code == (1 if fails else 0), err
        if fails:
            assert err.count("error: ") == 1, err
            for words in fails:
                assert words in err[err.index("error: ") :]
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture(scope="session")
def channelled(tmp_path_factory):
    """The study of the invented valleys, with sectors and return periods, fitted and mapped. Do not change it."""
    path = build_valleys(tmp_path_factory.mktemp("valleys"))
    geowind.fit(path)
    geowind.make_map(path)
    return path


@pytest.fixture(scope="session")
def seasonal(tmp_path_factory):
    """The study of the world with planted months and hours, run to the end. Do not change it."""
    path = build_seasons(tmp_path_factory.mktemp("seasons"))
    geowind.run(path)
    return path


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """A finished study whose stations have the names in HOSTILE."""
    study = build_world(tmp_path_factory.mktemp("hostile"), stations=15, heights=[100])
    sites = pd.read_csv(study.with_name("sites.csv"), dtype=str)
    sites.assign(name=HOSTILE * 5).to_csv(study.with_name("sites.csv"), index=False)
    geowind.run(study)
    return study
