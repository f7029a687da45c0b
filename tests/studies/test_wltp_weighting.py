"""A made-up test, worked out apart from the code in 40-digit decimal arithmetic.

Phase   km   Up to, km   CO₂, g/km   Wall, Wh/km   UF up to there, dₙ = 800   The phase's UF
1        8    8           0          150           0.22742961                 0.22742961
2       16   24          12          125           0.52273315                 0.29530354
3       16   40          72           50           0.68857125                 0.16583810

Sustaining: 120 g/km. The fuel gives 2,400 g of CO₂ a litre.
Weighted CO₂ = 0.29530354·12 + 0.16583810·72 + (1 − 0.68857125)·120 = 52.855436 g/km.
Mean depleting CO₂ = (16·12 + 16·72)/40 = 33.6 g/km, so the equivalent range is 40·(120 − 33.6)/120 = 28.8 km.
"""

import pytest

from simulator.studies.wltp.weighting import Use, utility_factors, weighted_results

DEPLETING = [Use(8, 0, 0, 1.2), Use(16, 0.08, 192, 2.0), Use(16, 0.48, 1152, 0.8)]
SUSTAINING = Use(20, 1.0, 2400, 0)


@pytest.mark.parametrize(
    ("reference_km", "factor", "depleting_g_per_km", "weighted_g_per_km", "weighted_wh_per_km"),
    [
        (800, 0.68857125, 22.487122, 52.855436, 79.319289),
        (2200, 0.36948049, 29.279387, 86.480504, 39.110021),
        (4260, 0.21538949, 31.355737, 100.906957, 22.192067),
    ],
)
def test_the_weighting_matches_the_worked_case(
    reference_km, factor, depleting_g_per_km, weighted_g_per_km, weighted_wh_per_km
):
    expected = {
        "depleting_range_km": 40,
        "equivalent_all_electric_range_km": 28.8,
        "utility_factor": factor,
        "wall_energy_kwh": 4,
        "electricity_wh_per_km": 4000 / 28.8,
        "depleting_co2_g_per_km": depleting_g_per_km,
        "depleting_fuel_l_per_100km": depleting_g_per_km / 24,
        "depleting_electricity_wh_per_km": weighted_wh_per_km / factor,
        "sustaining_co2_g_per_km": 120,
        "sustaining_fuel_l_per_100km": 5,
        "weighted_co2_g_per_km": weighted_g_per_km,
        "weighted_fuel_l_per_100km": weighted_g_per_km / 24,
        "weighted_electricity_wh_per_km": weighted_wh_per_km,
    }
    assert weighted_results(DEPLETING, SUSTAINING, reference_km) == pytest.approx(expected, rel=1e-7)


def test_a_phases_factor_is_the_rise_of_the_curve_over_it():
    assert utility_factors([8, 16, 16], 800) == pytest.approx([0.22742961, 0.29530354, 0.16583810], abs=1e-8)


def test_the_curve_never_falls_and_ends_at_the_reference_distance():
    factors = utility_factors([1] * 3000, 800)
    assert factors[:800].min() > 0
    assert not factors[800:].any()
    assert 0.9998 < factors.sum() < 1


def test_burning_more_than_when_sustaining_gives_no_range_rather_than_a_negative_one():
    results = weighted_results([Use(20, 1.1, 2640, 0.2)], SUSTAINING, 800)
    assert results["equivalent_all_electric_range_km"] == 0
    assert results["electricity_wh_per_km"] is None


def test_a_fuel_without_carbon_has_the_same_equivalent_range():
    clean = [use._replace(co2_g=0) for use in (SUSTAINING, *DEPLETING)]
    results = weighted_results(clean[1:], clean[0], 800)
    assert results["equivalent_all_electric_range_km"] == pytest.approx(28.8)
