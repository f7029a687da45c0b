import shutil
from pathlib import Path

import pytest

from simulator import InputError
from simulator.inputs.config.scenario import load_scenario
from simulator.inputs.maps.building import MAPS
from simulator.studies.sweep import loading
from simulator.studies.sweep.digests import digest_of
from simulator.studies.sweep.grid import Grid
from simulator.studies.sweep.loading import Loader


def loader(vary, overrides=None, scenario="wltc_commute", **flags):
    return Loader(Grid(scenario, vary, flags, overrides))


@pytest.mark.parametrize(
    ("vary", "overrides", "same_as"),
    [
        ({"cycle": "udds"}, {}, {"cycle": "udds"}),
        ({"cycle": "udds"}, {"cycle.repeat": 2}, {"cycle": {"source": "udds", "repeat": 2}}),
        ({"cycle.source": "udds"}, {}, {"cycle": {"source": "udds", "repeat": 3}}),
        ({"controller": "dp"}, {}, {"controller": "dp"}),
        ({"solver": "admm"}, {}, {"solver": "admm"}),
        (
            {"vehicle.mass_kg": "2500", "vehicle": "suv_phev"},
            {},
            {"vehicle": "suv_phev", "overrides": {"vehicle.mass_kg": 2500}},
        ),
    ],
)
def test_a_case_is_the_scenario_that_a_single_run_would_load(vary, overrides, same_as):
    (_, _), (_, second) = loader({**vary, "seed": "1,0"}, overrides)
    assert digest_of(second) == digest_of(load_scenario("wltc_commute", **same_as))


def test_each_log_is_read_once_even_if_it_is_unreadable(write_log, monkeypatch):
    write_log("trips/good.csv")
    Path("trips/bad.csv").write_text("time_s,speed_kmh\n0,0\n1,fast\n2,0\n")
    reads, read_cycle = [], loading.read_cycle

    def counting(source, **units):
        reads.append(Path(source).name)
        return read_cycle(source, **units)

    monkeypatch.setattr(loading, "read_cycle", counting)
    cases = dict(loader({"seed": "0..2", "cycle": "trips"}))
    assert (reads.count("good.csv"), reads.count("bad.csv")) == (1, 1)
    assert [cases[index].settings.seed for index in (1, 3, 5)] == [0, 1, 2]
    assert all("line 3" in cases[index] for index in (0, 2, 4))


def test_flags_for_reading_a_log_apply_to_every_trip():
    Path("bare.csv").write_text("time_s,speed\n0,0\n1,2\n2,0\n")
    cases = dict(loader({"cycle": "bare.csv", "seed": "0,1"}, speed_unit="mps"))
    assert [case.cycle.speed_mps.max() for case in cases.values()] == [2, 2]


def test_a_bad_value_spoils_only_its_own_cases():
    cases = loader({"vehicle.mass_kg": "5,1500"})
    cases.refuse_shared_faults()
    (_, bad), (_, good) = cases
    assert bad.startswith("vary: vehicle: mass_kg is 5")
    assert good.vehicle.settings.mass_kg == 1500


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"scenario": "absent.yaml"}, "does not exist"),
        ({"overrides": {"soc.intial": 0.5}}, "not a known key"),
        ({"cycle": "absent.csv"}, "does not exist"),
        ({"controller": "mcp"}, "no controller named"),
    ],
)
def test_a_fault_in_what_all_cases_share_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        loader({"seed": "0..99"}, **given).refuse_shared_faults()


def test_a_scenario_may_leave_its_cycle_to_the_sweep():
    cases = loader({"cycle": "absent.csv,udds"}, scenario={"controller": "cdcs"})
    cases.refuse_shared_faults()
    assert dict(cases)[1].cycle.name == "udds"


def test_the_digest_follows_the_numbers_in_a_map():
    curve = Path(shutil.copy(MAPS / "lithium_ion.csv", "curve.csv"))

    def digest():
        battery = {"voltage_curve": "curve.csv", "voltage_v": 350}
        return digest_of(load_scenario("city", overrides={"vehicle.battery": battery}))

    first, lines = digest(), curve.read_text().splitlines(keepends=True)
    curve.write_text("".join(["# Only a comment.\n", *lines]))
    assert digest() == first
    curve.write_text("".join(lines[:-3] + lines[-2:]))
    assert digest() != first
