"""Every parameter is given in some test. Those that no method's own tests give are tried here."""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import barotrace
import flows
from barotrace import BarotraceError, Dataset
from barotrace._catalogue import FILTERS, READER_PARAMETERS, STAGE_PARAMETERS, camel_case, snake_case
from flows import RELEASE, ROOT, run

pytestmark = pytest.mark.filterwarnings("ignore::barotrace.BarotraceWarning")


def text_of_tests():
    texts = [path.read_text() for path in (ROOT / "tests").glob("*/**/*") if path.suffix in (".py", ".rs", ".toml")]
    for path in (ROOT / "src").rglob("*.rs"):
        is_all_tests = "tests" in path.relative_to(ROOT).with_suffix("").parts
        texts.append(path.read_text() if is_all_tests else path.read_text().partition("mod tests {")[2])
    return "\n".join(texts)


def test_every_parameter_is_given_in_some_test():
    text = text_of_tests()
    declared = [*READER_PARAMETERS, *STAGE_PARAMETERS.values(), *(it for f in FILTERS.values() for it in f.parameters)]

    def is_given(name):
        spellings = f"--{name}", f'"{name}"', f"{name}=", f"{snake_case(name)}=", f"{camel_case(name)}="
        whole = (rf"(?<![\w-]){it}(?![\w-])" if it[-1] != "=" else rf"(?<![\w-]){it}" for it in spellings if it in text)
        return any(re.search(pattern, text) for pattern in whole)

    assert sorted({it.name for it in declared if not is_given(it.name)}) == []


def renamed(data, **names):
    return replace(data, point_data={names.get(name, name): values for name, values in data.point_data.items()})


def spinning():
    """Solid rotation, with its acceleration, whose pressure is `flows.spinning_pressure`."""
    grid = Dataset.grid(np.linspace(-1, 1, 15), np.linspace(-1, 1, 13))
    grid["measured"] = -grid.points
    return grid


def test_arrays_of_other_names_are_picked():
    grid = spinning()
    exact = flows.spinning_pressure(grid.points)
    assert (
        flows.pressure_error(barotrace.pressure(grid, density=1, acceleration_array="measured")["pressure"], exact)
        < 1e-3
    )
    assert (
        flows.pressure_error(-barotrace.pressure(grid, density=1, gradient_array="measured")["pressure"], exact) < 1e-3
    )
    mean = flows.stream()
    picked = barotrace.pressure(renamed(mean, reynolds_stress="R_ij"), density=1, stress_array="R_ij")
    assert_allclose(picked["pressure"], barotrace.pressure(mean, density=1)["pressure"])
    tracks = flows.spinning_tracks(20)
    picked = barotrace.fit_tracks(renamed(tracks, track_id="who", time="when"), track_array="who", time_array="when")
    assert picked["velocity"] == pytest.approx(np.cross([0, 0, 1], picked.points), abs=1e-3)


def test_an_even_array_of_uncertainty_is_the_same_as_its_number():
    grid = renamed(spinning(), measured="acceleration")
    grid["sigma"] = np.full(grid.point_count, 0.01)
    by_array = barotrace.pressure(grid, density=1, acceleration_uncertainty_array="sigma")["pressure_uncertainty"]
    by_number = barotrace.pressure(grid, density=1, acceleration_uncertainty=0.01)["pressure_uncertainty"]
    assert by_array.min() > 0 and by_array == pytest.approx(by_number, rel=0.01)


def test_a_wall_may_have_a_unit_of_its_own(tmp_path):
    barotrace.write(flows.vortex(), tmp_path / "u.vti")
    barotrace.write(flows.circle((1200, 1100), 400), tmp_path / "wall.vtp")
    options = "--wall=wall.vtp", "--other-length-unit=mm", "--density=1", "--output=p.vti"
    run(RELEASE / "barotrace", "pressure", "u.vti", *options, cwd=tmp_path)
    field = barotrace.read(tmp_path / "p.vti")
    assert np.array_equal(np.isnan(field["pressure"]), np.hypot(*(field.points[:, :2] - [1.2, 1.1]).T) < 0.399)


def test_the_fluid_may_be_inside_a_wall():
    field = barotrace.pressure(flows.vortex(), wall="circle:1.2,1.1,1.05", fluid_side="inside", slip=True, density=1)
    assert np.array_equal(np.isfinite(field["pressure"]), np.hypot(*(field.points[:, :2] - [1.2, 1.1]).T) < 1.05)


def sloping(noise=0.0):
    grid = Dataset.grid(np.linspace(-1, 1, 41), np.linspace(-1, 1, 41))
    grid["pressure"] = -grid.points[:, 0] + np.random.default_rng(1).normal(0, noise, grid.point_count)
    return grid


def test_gentle_folds_are_a_curve_unless_the_feature_angle_keeps_them():
    corners = flows.circle((0, 0), 0.5).points[::2]

    def area(angle):
        return barotrace.surface(sloping(), wall=corners, feature_angle=angle).outputs["loads"]["pressure_x"][0]

    assert area(0) == pytest.approx(2 * np.sin(np.pi / 8), rel=0.003)
    assert area(35) == pytest.approx(np.pi / 4, rel=0.003)


def test_smoothing_lessens_the_noise_on_a_wall():
    def error(**options):
        wall = barotrace.surface(sloping(0.01), wall="circle:0,0,0.5", method="fit", **options)
        return np.std(wall["pressure"] + wall.points[:, 0])

    assert error(smoothing_radius=8) < 0.6 * error()


def test_a_wall_is_seen_only_within_the_greatest_distance():
    grid = sloping()
    grid["pressure"][np.hypot(*grid.points[:, :2].T) < 0.7] = np.nan
    assert barotrace.surface(grid, wall="circle:0,0,0.5", max_distance=2).fields["coverage"] == 0
    assert barotrace.surface(grid, wall="circle:0,0,0.5", max_distance=8).fields["coverage"] == pytest.approx(1)


def floor(height=0.0, time=None):
    x = np.linspace(-1, 3, 41)
    return replace(Dataset.outline(np.column_stack([x, height + 0 * x]), closed=False), time=time)


def heights(wall, **options):
    """Of a column of a grid that is fitted to a floor."""
    grid = barotrace.fit_grid(wall, bounds=(0, 2, -0.2, 2, 0, 0), spacing=0.2, **options)
    return grid.points[:, 1].reshape(grid.dims[::-1])[0, :, 5]


def test_a_fitted_grids_layers_start_and_grow_as_they_are_told():
    layers = np.diff(heights(floor(), wall_spacing=0.01, growth=1.5))
    assert layers[0] == pytest.approx(0.01, rel=0.1) and layers[1:4] / layers[:3] == pytest.approx(1.5, rel=0.05)


def test_a_moving_grid_is_made_at_its_time_and_deformed_within_its_radius():
    rising = [floor(0.01 * step, time=step) for step in range(7)]
    made = heights(rising, grid_time=6, time=6)
    assert made == pytest.approx(heights(floor(0.06)))
    shift = heights(rising, grid_time=6, support_radius=0.6, time=3) - made
    assert shift[0] == pytest.approx(-0.03) and shift[made > 0.7] == pytest.approx(0, abs=1e-9)


def test_a_longer_window_steadies_a_shaking_wall():
    shaking = [floor(0.001 * (-1) ** step, time=step / 10) for step in range(21)]
    rest = Dataset.grid(np.linspace(0, 2, 21), np.linspace(0.03, 1, 11), velocity=np.zeros((231, 3)))
    frames = [replace(rest, time=wall.time) for wall in shaking]

    def disturbance(window):
        field = barotrace.pressure(frames, wall=shaking, wall_window=window, no_slip=True, density=1, time=1)
        return np.ptp(field["pressure"])

    assert disturbance(21) < 0.2 * disturbance(3)


def test_phases_are_counted_from_their_origin_and_need_their_samples():
    frames = flows.drifting_vortex(16)
    plain = barotrace.prepare("statistics", frames, frequency=4, phases=4, min_samples=2)
    later = barotrace.prepare("statistics", frames, frequency=4, phases=4, min_samples=2, phase_origin=0.0625)
    assert later[0]["velocity"] == pytest.approx(plain[1]["velocity"])
    for frame in frames[5:]:
        frame["velocity"][7] = np.nan
    assert np.isfinite(barotrace.statistics(frames, min_samples=5)["velocity"][7]).all()
    assert np.isnan(barotrace.statistics(frames, min_samples=6)["velocity"][7]).all()


def test_the_median_test_has_a_reach_and_a_floor():
    grid = flows.vortex()
    truth = grid.gridded("velocity").copy()
    grid.gridded("velocity")[0, 8:12, 8:12] += 3

    def worst(**options):
        return np.abs(barotrace.clean(grid, max_gap=6, **options).gridded("velocity") - truth).max()

    assert worst(test_radius=4) < 0.1 and worst(test_radius=1) > 1 and worst(test_radius=4, noise_floor=10) > 1


def test_an_even_array_of_eddy_viscosity_is_the_same_as_its_number():
    mean = flows.stream()
    mean["nu_t"] = np.full(mean.point_count, 0.05)

    def gain(**options):
        common = {"wall": "circle:0,0,0.3", "angular_frequency": 1, "modes": 1, "refinement": 0.15}
        table = barotrace.resolvent(mean, density=1, viscosity=0.05, **common, **options).outputs["gains"]
        return list(table.point_data.values())[-1][0]

    assert gain(eddy_viscosity_array="nu_t") == pytest.approx(gain(eddy_viscosity=0.05), rel=0.02)
    assert gain(eddy_viscosity_array="nu_t") < 0.95 * gain()


def test_the_errors_of_the_source_and_of_the_boundary_add_up_to_the_bound():
    found = barotrace.error_bound(flows.vortex(), dirichlet="x-min", source_error=2, neumann_error=3).fields
    # The worst source is a quarter wave along the 2.2 from the held side to the free one.
    assert found["source_gain"] == pytest.approx((2 * 2.2 / np.pi) ** 2, rel=0.01)
    assert found["pressure_error_bound"] == pytest.approx(2 * found["source_gain"] + 3 * found["neumann_gain"])


def test_the_last_face_of_a_volume_takes_a_condition():
    stream = Dataset.grid(*[np.linspace(0, 1, 5)] * 3, velocity=np.tile([1.0, 0, 0], (125, 1)))
    with pytest.raises(BarotraceError, match="both periodic"):
        faces = {"boundary_z_min": "periodic"}
        barotrace.resolvent(stream, density=1, viscosity=0.1, angular_frequency=1, **faces, boundary_z_max="wall")


def lift(probes, **options):
    common = {"wall": "circle:0,0,0.3", "density": 1, "viscosity": 0.05, "refinement": 0.15, "angular_frequency": 1}
    return barotrace.forces(flows.stream(), probes=probes, **common, **options)["pressure_y"]


def test_a_long_drift_flattens_a_swell_of_the_amplitude():
    swelling = flows.probe()
    amplitude = 1 + np.sin(np.linspace(0, np.pi, 64)) ** 4
    swelling["velocity"] = [1, 0, 0] + (swelling["velocity"] - [1, 0, 0]) * amplitude[:, None]

    def swell(periods):
        history = lift(swelling, harmonics=1, drift_periods=periods)
        return np.ptp(history[25:39]) / np.ptp(history[:14])

    assert swell(0.5) == pytest.approx(1.8, rel=0.1) and swell(1000) < 0.85 * swell(0.5)


def test_the_second_harmonic_depends_on_where_the_first_may_interact():
    near, far = (lift(flows.probe(), harmonics=2, interaction_reach=reach) for reach in (0.1, 8))
    assert 0 < np.abs(near - far).max() < 0.5 * np.ptp(far)
