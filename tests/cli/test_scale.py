"""`twirl scale`. Only counts and arithmetic are asserted, never times."""

import pytest
import xarray
from conftest import DATA
from jobs import mpirun, needs_mpi, outcome

SMALL = [
    "scale",
    DATA / "scaling.toml",
    *(
        f"--set={setting}"
        for setting in (
            "world.size=8 task.horizon=50 learning.episodes=10 learning.seeds=2 scale.repeats=3 "
            "scale.threads=[1,2] scale.sizes=[8,16] scale.horizons=[50,100] scale.stages=[1,2]"
        ).split()
    ),
]


def test_each_experiment_varies_its_own_thing(twirl, tmp_path):
    table = twirl(*SMALL, "-o", "out.h5").stdout
    points = xarray.load_dataset(tmp_path / "out.h5", engine="h5netcdf").to_dataframe()
    typical = points.groupby(["experiment", "value"]).median()
    assert len(table.split("\n\n")[0].splitlines()) - 1 == len(typical) == len(points) / 3 == 10
    assert list(typical.steps["strong"]) == [1000, 1000]
    assert list(typical.steps["weak"]) == list(typical.steps["horizon"]) == [1000, 2000]
    assert list(typical.threads["strong"]) == [1, 2]
    for growing in ("size", "formula"):
        small, large = typical.product_states[growing]
        assert large > 1.5 * small
    one, two = typical.total_seconds["strong"]
    assert list(typical.efficiency["strong"]) == pytest.approx([1, one / two / 2])
    assert (points.peak_memory > 0).all()
    assert "--force" in twirl(*SMALL, "-o", "out.h5", status=2).stderr


def test_more_ranks_than_were_started_are_refused(twirl):
    assert "mpirun -n 2" in twirl(*SMALL, "--set=scale.ranks=[1,2]", "-o", "o", status=2).stderr


@needs_mpi
def test_a_launcher_adds_an_experiment_over_ranks(tmp_path):
    status, _, messages = outcome(tmp_path, *SMALL, launcher=mpirun(2))
    assert status == 0, messages
    points = xarray.load_dataset(tmp_path / "out.h5", engine="h5netcdf").to_dataframe()
    ranks = points[points.experiment == "ranks"]
    assert list(ranks.ranks) == [1, 1, 1, 2, 2, 2]
    assert (ranks.steps == 1000).all()
