import numpy as np
import pytest

import simulator
from simulator.inputs.config.vehicle import load_vehicle
from simulator.inputs.maps.bundled import BUNDLED_MAPS, MAPS
from simulator.plant.maps import input_w, max_shaft_w
from simulator.support.units import RAD_S_PER_RPM

SPEEDS_RPM, TORQUES_NM = np.arange(1000, 6001, 500.0), np.arange(10, 151, 10.0)
RPM, NM = np.meshgrid(SPEEDS_RPM, TORQUES_NM, indexing="ij")


def willans_w(rpm, nm):
    return rpm * RAD_S_PER_RPM * (2.3 * nm + 35)


SHAFT_W, FUEL_W = RPM * RAD_S_PER_RPM * NM, willans_w(RPM, NM)


@pytest.fixture
def vehicle(tmp_path):
    def load(text, **files):
        for name, content in files.items():
            (tmp_path / f"{name}.csv").write_text(content)
        (tmp_path / "car.yaml").write_text(f"extends: compact_phev_v1\n{text}\n")
        return load_vehicle(tmp_path / "car.yaml")

    return load


def grid(values, speeds=SPEEDS_RPM, torques=TORQUES_NM):
    rows = [
        ["speed_rpm/torque_nm", *torques],
        *([speed, *row] for speed, row in zip(speeds, values, strict=True)),
    ]
    return "\n".join(",".join(map(str, row)) for row in rows)


def engine(unit, more=""):
    return f"engine: {{map: map.csv, map_unit: {unit}{more}}}"


@pytest.mark.parametrize(
    ("unit", "values"),
    [
        ("g_per_s", FUEL_W / 42_600),
        ("kg_per_h", FUEL_W / 42_600 * 3.6),
        ("fuel_kw", FUEL_W / 1e3),
        ("g_per_kwh", FUEL_W / 42_600 * 3600 / (SHAFT_W / 1e3)),
        ("efficiency", SHAFT_W / FUEL_W),
        ("efficiency_percent", 100 * SHAFT_W / FUEL_W),
    ],
)
def test_every_unit_gives_the_same_engine_and_none_of_the_inherited_scaling(vehicle, unit, values):
    loaded = vehicle(engine(unit), map=grid(values)).engine
    for rpm, nm in ((1234, 0), (2750, 4), (4321, 97)):
        speed = rpm * RAD_S_PER_RPM
        assert input_w(loaded, speed, speed * nm) == pytest.approx(willans_w(rpm, nm))
    assert loaded.max_power_w == pytest.approx(SHAFT_W.max())


def test_scattered_points_give_the_engine_that_they_were_measured_on(vehicle):
    random = np.random.default_rng(0)
    rpm, nm = random.uniform(900, 6000, 300), random.uniform(5, 150, 300)
    rows = "\n".join(f"{a},{b},{willans_w(a, b) / 42_600}" for a, b in zip(rpm, nm, strict=True))
    loaded = vehicle(engine("g_per_s"), map="speed_rpm,torque_nm,fuel_g_s\n" + rows).engine
    for rpm, nm in ((1500, 20), (2750, 100), (5000, 130)):
        speed = rpm * RAD_S_PER_RPM
        assert input_w(loaded, speed, speed * nm) == pytest.approx(willans_w(rpm, nm), rel=0.02)
    assert loaded.peak_efficiency < 1.01 * (SHAFT_W / FUEL_W).max()


def test_a_motor_map_gives_the_same_as_efficiency_or_as_loss_and_mirrors_into_braking(vehicle):
    loss_w = 200 + 0.1 * NM**2
    for unit, values in (("loss_w", loss_w), ("efficiency", SHAFT_W / (SHAFT_W + loss_w))):
        motor = vehicle(f"motor: {{map: map.csv, map_unit: {unit}}}", map=grid(values)).motor
        for shaft_w in (300 * 80, -300 * 80):
            assert input_w(motor, 300.0, float(shaft_w)) == pytest.approx(shaft_w + 200 + 0.1 * 80**2)


def test_scaling_keeps_the_efficiency_and_meets_the_rating(vehicle):
    measured = np.loadtxt(MAPS / "engine_insight.csv", delimiter=",", skiprows=3)
    loaded = vehicle("engine: {max_power_kw: 100, peak_efficiency: null}").engine
    speed, scale = measured[3, 0] * RAD_S_PER_RPM, 100e3 / (79.45 * 6000 * RAD_S_PER_RPM)
    assert loaded.max_power_w == pytest.approx(100e3)
    assert input_w(loaded, speed, speed * 60.61 * scale) == pytest.approx(measured[3, 8] * 42_600 * scale)
    motor = load_vehicle("compact_phev_v1").motor
    assert (max_shaft_w(motor, 100.0), motor.max_power_w) == pytest.approx((17_000, 44_500))


def test_the_papers_quadratics_make_a_car_that_drives(vehicle, tmp_path):
    loaded = vehicle(
        "engine: {quadratic: {speed_rpm: [1000, 5000], alpha2: 1e-5, alpha1: 2.2, alpha0: [3000, 15000]}}\n"
        "motor: {quadratic: {beta2: 3e-6, beta0: 200}}"
    )
    assert input_w(loaded.engine, 3000 * RAD_S_PER_RPM, 20e3) == pytest.approx(4000 + 44_000 + 9000, rel=1e-3)
    assert input_w(loaded.motor, 300.0, -20e3) == pytest.approx(1200 - 20e3 + 200, rel=1e-3)
    mpc, _ = simulator.compare("hard_driving", vehicle=tmp_path / "car.yaml", controllers="mpc,dp").summaries
    assert abs(mpc["above_dp_percent"]) < 1


def test_road_load_forms_replace_each_other(vehicle):
    epa = vehicle("road_load: {a_lbf: 20.163, b_lbf_per_mph: 0.31251, c_lbf_per_mph2: 0.015225}").road_load
    assert epa == pytest.approx(load_vehicle("compact_phev").road_load, rel=1e-4)
    drag = vehicle("mass_kg: 1000\nroad_load: {drag_area_m2: 0.5, rolling_resistance: 0.01}").road_load
    assert drag == pytest.approx((98.0665, 0, 0.3))


def test_a_voltage_curve_is_taken_as_given_or_scaled_to_the_pack(vehicle):
    assert list(vehicle("battery: {voltage_curve: [[0, 300], [1, 400]]}").voltage_v) == [300, 400]
    scaled = vehicle("battery: {voltage_curve: cell.csv, voltage_v: 700}", cell="soc,voltage_v\n0,3\n1,4\n")
    assert scaled.voltage_v == pytest.approx([600, 800])


LIMIT = "speed_rpm,max_torque_nm\n1000,{0}\n{1},{0}\n"


@pytest.mark.parametrize(
    ("text", "files", "cause"),
    [
        (engine("efficiency"), {"map": grid(100 * SHAFT_W / FUEL_W)}, "Check map_unit"),
        (engine("kg_per_h"), {"map": grid(FUEL_W / 42_600)}, "that no engine has"),
        (engine("g_per_s"), {"map": grid(FUEL_W / 42_600 * 10)}, "best efficiency is only"),
        (
            "motor: {map: map.csv, map_unit: efficiency_percent}",
            {"map": grid(0 * NM + 104)},
            "efficiency of 104%",
        ),
        ("motor: {map: map.csv, map_unit: loss_w}", {"map": grid(0 * NM - 5)}, "no motor has"),
        ("engine: {map: map.csv}", {"map": grid(FUEL_W)}, "Add map_unit"),
        (engine("fuel_kw"), {"map": grid(FUEL_W[5:] / 1e3, SPEEDS_RPM[5:])}, "misses the working range"),
        (engine("fuel_kw"), {"map": grid(FUEL_W[:3] / 1e3, SPEEDS_RPM[:3])}, "misses the working range"),
        (
            engine("fuel_kw", ", torque_limit: limit.csv"),
            {"map": grid(FUEL_W / 1e3), "limit": LIMIT.format(300, 6000)},
            "misses the working range",
        ),
        (
            engine("fuel_kw", ", torque_limit: limit.csv"),
            {"map": grid(FUEL_W / 1e3), "limit": LIMIT.format(140, 9000)},
            "misses the working range",
        ),
        ("engine: {map: engine_insite}", {}, 'Did you mean "engine_insight"'),
        ("engine: {map: gone.csv}", {}, "engine.map: .*does not exist"),
        ("engine: {quadratic: {alpha2: -1e-5, alpha1: 2}}", {}, "not convex"),
        ("motor: {quadratic: {beta2: 1e-6, beta1: 0.8}}", {}, "above 100%"),
        ("gearbox: {ratios: [3, 1, 2]}", {}, "gear 3 .2. is not below gear 2"),
        ("gearbox: {efficiency: 95}", {}, "write 0.95"),
        ("road_load: {drag_area_m2: 0.6}", {}, "drag_area_m2 and rolling_resistance"),
        ("battery: {voltage_curve: [[0, 3.2], [1, 4.2]]}", {}, "one cell"),
        ("mass: 1500", {}, 'Did you mean "mass_kg"'),
        ("format_version: 2", {}, "Upgrade phevsim"),
    ],
)
def test_unphysical_or_mistyped_data_is_refused_with_the_cause(vehicle, text, files, cause):
    with pytest.raises(simulator.InputError, match=f"car.yaml: .*{cause}"):
        vehicle(text, **files)


def test_files_that_extend_each_other_in_a_circle_are_refused(tmp_path):
    (tmp_path / "a.yaml").write_text("extends: b.yaml")
    (tmp_path / "b.yaml").write_text("extends: a.yaml")
    with pytest.raises(simulator.InputError, match="circle"):
        load_vehicle(tmp_path / "a.yaml")


@pytest.mark.parametrize("padding", [0, 9999, -1, np.nan])
def test_padding_beyond_the_torque_limit_changes_nothing_below_it(vehicle, padding):
    files = {"map": grid(np.where(NM > 125, padding, FUEL_W / 1e3)), "limit": LIMIT.format(125, 6000)}
    loaded = vehicle(engine("fuel_kw", ", torque_limit: limit.csv"), **files).engine
    assert input_w(loaded, 300.0, 300.0 * 125) == pytest.approx(willans_w(300 / RAD_S_PER_RPM, 125), rel=0.01)


@pytest.mark.parametrize("jitter_rpm", [0, 20, 400])
def test_test_points_under_a_power_curve_invent_no_power(vehicle, jitter_rpm):
    rpm = np.repeat(np.arange(500, 7001, 500.0), 6) + np.random.default_rng(1).uniform(0, jitter_rpm, 84)
    nm = np.minimum(200, 50e3 / (rpm * RAD_S_PER_RPM)) * np.tile(np.linspace(0.1, 1, 6), 14)
    rows = "\n".join(f"{a},{b},{0.3 + 1e-4 * a + 1e-4 * b * b}" for a, b in zip(rpm, nm, strict=True))
    files = {"map": "speed_rpm,torque_nm,loss_kw\n" + rows}
    motor = vehicle("motor: {map: map.csv, map_unit: loss_kw}", **files).motor
    assert motor.max_power_w == pytest.approx(50e3, rel=0.02)
    assert input_w(motor, 400.0, 0.0) == pytest.approx(300 + 0.1 * 400 / RAD_S_PER_RPM, rel=0.15)
    with pytest.raises(simulator.InputError, match='header says "loss_kw"'):
        vehicle("motor: {map: map.csv, map_unit: loss_w}", **files)


def test_zeros_for_braking_mean_not_measured(vehicle):
    driving = SHAFT_W / (SHAFT_W + 200 + 0.1 * NM**2)
    both = grid(np.hstack([0 * driving, driving]), torques=np.r_[-TORQUES_NM[::-1], TORQUES_NM])
    loaded = vehicle("motor: {map: map.csv, map_unit: efficiency}", map=both)
    assert input_w(loaded.motor, 300.0, -24e3) == pytest.approx(-24e3 + 200 + 0.1 * 80**2)
    assert "not measured" in loaded.notes[0]


def test_one_new_rating_resizes_the_machine_and_a_bundled_map_keeps_the_ratings(vehicle):
    loaded = vehicle("motor: {max_power_kw: 89}\nengine: {map: engine_saturn}")
    assert (loaded.motor.max_power_w, loaded.motor.max_torque_nm.max()) == pytest.approx((89e3, 340))
    assert (loaded.engine.max_power_w, loaded.engine.peak_efficiency) == pytest.approx((77.6e3, 0.41))


def test_a_rating_out_of_reach_or_an_unreal_quadratic_gets_a_note(vehicle):
    assert "allow only" in vehicle("motor: {max_power_kw: 200, max_torque_nm: 100}").notes[0]
    assert "no real engine" in vehicle("engine: {quadratic: {alpha2: 1e-7, alpha1: 1.05}}").notes[0]


@pytest.mark.parametrize(
    ("name", "peak"),
    [("engine_honda_l15b7", 0.376), ("engine_mazda_25t", 0.375), ("engine_toyota_a25a", 0.389)],
)
def test_a_newer_engine_map_has_its_published_peak_on_its_own_fuel(vehicle, name, peak):
    assert name in BUNDLED_MAPS["engine"]
    loaded = vehicle(f"engine: {{map: {name}, peak_efficiency: null, min_speed_rpm: 1200}}")
    assert loaded.engine.peak_efficiency == pytest.approx(peak, abs=0.002)


SCALED = "battery: {scale_with_capacity: true, capacity_kwh: 17.8}"


def test_twice_the_cells_weigh_more_and_have_half_the_resistance_only_when_asked(vehicle):
    car, plain = vehicle(SCALED).settings, vehicle("battery: {capacity_kwh: 17.8}").settings
    assert (car.mass_kg, car.road_load.a_n) == pytest.approx((1644.3 + 89, 89.689 * 1733.3 / 1644.3))
    assert (car.battery.resistance_ohm, car.battery.max_discharge_kw, car.battery.max_charge_kw) == (
        0.06,
        118,
        100,
    )
    assert (plain.mass_kg, plain.battery.resistance_ohm) == (1644.3, 0.12)


def test_a_key_given_with_the_capacity_wins(vehicle):
    car = vehicle(f"{SCALED}\nmass_kg: 1700\nroad_load: {{drag_area_m2: 0.6, rolling_resistance: 0.01}}")
    assert (car.settings.mass_kg, car.road_load[0]) == pytest.approx((1700, 17 * 9.80665))
    assert vehicle(f"{SCALED}\nmass_kg: 2000").road_load[0] == pytest.approx(89.689 * 2000 / 1644.3)


def test_sizing_there_and_back_gives_the_first_car_and_a_stored_run_is_not_sized_again(vehicle, tmp_path):
    sized = vehicle(SCALED).settings

    def stored(scenario, **arguments):
        return simulator.run(scenario, cycle="us06", controller="cdcs", **arguments).scenario

    back = stored("city", vehicle=tmp_path / "car.yaml", overrides={"vehicle.battery.capacity_kwh": 8.9})
    assert (back["vehicle"]["mass_kg"], back["vehicle"]["battery"]["resistance_ohm"]) == pytest.approx(
        (1644.3, 0.12)
    )
    assert stored(stored("city", vehicle=tmp_path / "car.yaml"))["vehicle"]["mass_kg"] == sized.mass_kg
