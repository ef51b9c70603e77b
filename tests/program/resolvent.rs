//! Resolvent modes, and forces from a probe.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use barotrace::{Array, Dataset, Frames, Job, Mesh, Monitor};

use crate::support::{Folder, apply, image, largest, points, sampled, values};

fn modes(mean: &Dataset, settings: &str) -> barotrace::Result<Vec<Dataset>> {
    let inputs = [("input", std::slice::from_ref(mean))];
    Ok(apply("resolvent", &format!("density=1 {settings}"), &inputs, None)?.0)
}

fn gain(mean: &Dataset, settings: &str) -> f64 {
    values(&modes(mean, settings).unwrap()[1], "gain_1")[0]
}

fn assert_near(found: f64, exact: f64, share: f64) {
    assert!((found / exact - 1.0).abs() <= share, "{found} is not {exact}");
}

fn channel(dims: [usize; 3], span: f64) -> Dataset {
    sampled(image(dims, [0.0, -1.0, 0.0], [1.0, 1.0, span]), "velocity", |[_, y, _]| [1.0 - y * y, 0.0, 0.0])
}

/// An eddy in a box with a block in it, in any units.
fn cavity(length: f64, speed: f64) -> Dataset {
    sampled(image([13, 13, 1], [0.0; 3], [length, length, 0.0]), "velocity", |[x, y, _]| {
        let (x, y) = (PI * x / length, PI * y / length);
        let is_solid = (0.7..1.4).contains(&x) && (1.0..1.9).contains(&y);
        if is_solid { [f64::NAN; 3] } else { [speed * x.sin() * y.cos(), -speed * x.cos() * y.sin(), 0.0] }
    })
}

/// The gain is that of a Legendre-Galerkin solution of the Orr-Sommerfeld and Squire equations, which 20 and 30
/// polynomials give alike to 12 digits.
#[test]
fn plane_poiseuille_flow_has_the_spectral_gain_and_converges_at_second_order() {
    let settings = "viscosity=1e-3 angular-frequency=0 wavenumber=1.62 boundary-x-min=periodic";
    let [coarse, middle, fine] = [21, 41, 81].map(|nodes| gain(&channel([4, nodes, 1], 0.0), settings));
    assert_near(fine + (fine - middle) / 3.0, 3321.87, 1e-3);
    assert_near((coarse - middle) / (middle - fine), 4.0, 0.15);
}

#[test]
fn a_uniform_stream_along_the_span_has_two_equal_gains_in_closed_form() {
    let stream = sampled(image([5, 5, 1], [0.0; 3], [1.0, 1.0, 0.0]), "velocity", |_| [0.0, 0.0, 2.0]);
    let settings =
        "viscosity=0.01 eddy-viscosity=0.02 wavenumber=3 sweep=5,7,5 boundary-x-min=periodic boundary-y-max=periodic";
    let outputs = modes(&stream, settings).unwrap();
    for name in ["gain_1", "gain_2"] {
        for (gain, frequency) in values(&outputs[1], name).iter().zip(values(&outputs[1], "angular_frequency")) {
            assert_near(*gain, (frequency - 6.0).hypot(0.03 * 9.0).recip(), 1e-6);
        }
    }
    assert_eq!(outputs[0].number("angular_frequency"), Some(6.0));
}

#[test]
fn with_no_frequency_the_resonance_is_found_or_its_absence_is_reported() {
    let stream = [sampled(image([5, 5, 1], [0.0; 3], [1.0, 1.0, 0.0]), "velocity", |_| [0.0, 0.0, 2.0])];
    let search = |wavenumber: f64| {
        let periodic = "boundary-x-min=periodic boundary-y-min=periodic";
        let settings = format!("density=1 viscosity=0.01 wavenumber={wavenumber} {periodic}");
        apply("resolvent", &settings, &[("input", &stream)], None).unwrap()
    };
    let (outputs, said) = search(3.0);
    assert_near(outputs[0].number("angular_frequency").unwrap(), 6.0, 1e-6);
    assert!(values(&outputs[1], "angular_frequency").is_sorted() && !said.contains("no peak"), "{said}");
    assert!(search(0.1).1.contains("those of the lowest frequency"));
}

#[test]
fn a_volume_has_the_gain_of_its_plane_at_the_wavenumber_that_fits_it() {
    let (span, settings) = (4.0, "viscosity=0.01 angular-frequency=0.02 boundary-x-min=periodic");
    let volume = gain(&channel([4, 13, 9], span), &format!("{settings} boundary-z-min=periodic"));
    let wavenumber = 2.0 * (PI / 8.0).sin() / (span / 8.0);
    assert_near(volume, gain(&channel([4, 13, 1], 0.0), &format!("{settings} wavenumber={wavenumber}")), 1e-6);
}

#[test]
fn time_stepping_agrees_with_the_matrix_solver() {
    let open =
        sampled(image([9, 9, 1], [0.0, -1.0, 0.0], [3.0, 1.0, 0.0]), "velocity", |[_, y, _]| [1.0 - y * y, 0.0, 0.0]);
    for (mean, settings) in [(cavity(1.0, 1.0), "wavenumber=5 refinement=0.4 modes=2"), (open, "modes=1")] {
        let settings = format!("viscosity=0.02 angular-frequency=1.5 {settings}");
        let [matrix, stepped] = ["matrix", "time-stepping"].map(|solver| {
            let outputs = modes(&mean, &format!("{settings} solver={solver}")).unwrap();
            assert_eq!(
                (outputs[0].text("solver"), outputs[0].number("resolvent_converged")),
                (Some(solver), Some(1.0))
            );
            outputs
        });
        for gains in matrix[1].point_data.iter().filter(|array| array.name.starts_with("gain")) {
            assert_near(values(&stepped[1], &gains.name)[0], gains.values[0], 1e-3);
        }
        for name in ["response_1", "response_pressure_1", "forcing_1"] {
            let moduli = |data: &Dataset| -> Vec<f64> {
                let parts = values(data, name).iter().zip(values(data, &format!("{name}_imaginary")));
                parts.map(|(re, im)| re.hypot(*im)).filter(|size| size.is_finite()).collect()
            };
            let (found, exact) = (moduli(&stepped[0]), moduli(&matrix[0]));
            let peak = largest(exact.iter().copied());
            assert_eq!(found.len(), exact.len(), "{name}");
            assert!(peak > 0.0 && found.iter().zip(&exact).all(|(a, b)| (a - b).abs() < 0.02 * peak), "{name}");
        }
    }
}

#[test]
fn time_stepping_reports_an_unstable_mean_that_the_matrix_solver_takes() {
    let shear =
        sampled(image([13, 13, 1], [0.0; 3], [2.0 * TAU, TAU, 0.0]), "velocity", |[_, y, _]| [y.sin(), 0.0, 0.0]);
    let settings = "viscosity=0.05 angular-frequency=0.5 boundary-x-min=periodic boundary-y-min=periodic";
    let refusal = modes(&shear, &format!("{settings} solver=time-stepping")).unwrap_err();
    assert!(refusal.to_string().contains("unstable: disturbances grow"), "{refusal}");
    assert!(gain(&shear, settings) >= 2.0);
}

#[test]
fn the_solver_is_chosen_by_the_memory_that_there_is() {
    struct Small;
    impl Monitor for Small {
        fn memory_limit(&self) -> f64 {
            2.2e6
        }
    }
    let (mean, settings) = (
        channel([7, 9, 7], 1.0),
        "viscosity=0.3 angular-frequency=1 modes=1 boundary-x-min=periodic boundary-z-min=periodic",
    );
    let mut job = Job::new("resolvent").unwrap();
    for (name, value) in settings.split(' ').chain(["density=1"]).map(|pair| pair.split_once('=').unwrap()) {
        job.set(name, value).unwrap();
    }
    job.connect("input", Arc::new(Frames::from(mean.clone()))).unwrap();
    let outputs = job.prepare(&Small).unwrap().run(None, &Small).unwrap();
    assert_eq!(outputs[0].text("solver"), Some("time-stepping"));
    assert_near(values(&outputs[1], "gain_1")[0], gain(&mean, settings), 0.01);
    let refusal = job.set("solver", "matrix").unwrap().prepare(&Small).unwrap().run(None, &Small).unwrap_err();
    assert!(refusal.to_string().contains("choose the time-stepping solver"), "{refusal}");
}

#[test]
fn gains_do_not_depend_on_the_units() {
    let [plain, micro] = [(1.0, 1.0), (2e-4, 30.0)].map(|(length, speed): (f64, f64)| {
        let settings = format!("viscosity={} angular-frequency={}", 0.01 * length * speed, 2.0 * speed / length);
        gain(&cavity(length, speed), &settings) * speed / length
    });
    assert_near(micro, plain, 1e-6);
}

#[test]
fn a_quarter_period_on_a_mode_is_its_imaginary_part() {
    let (mean, settings) = ([cavity(1.0, 1.0)], "density=1 viscosity=0.02 angular-frequency=2 phases=4");
    let [start, later] =
        [0.0, 0.25].map(|time| apply("resolvent", settings, &[("input", &mean)], Some(time)).unwrap().0);
    let pairs = values(&later[0], "response_1").iter().zip(values(&start[0], "response_1_imaginary"));
    for ((found, exact), given) in pairs.zip(values(&later[0], "velocity")) {
        assert!(if given.is_nan() { found.is_nan() } else { (found - exact).abs() < 1e-9 });
    }
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let (good, usual) = (channel([5, 9, 1], 0.0), "viscosity=0.1 angular-frequency=1");
    let filled = |value: f64| sampled(good.clone(), "velocity", |_| [value; 3]);
    let cloud = Dataset::new(Mesh::Poly { points: vec![0.0; 3].into(), cells: Arc::default() });
    for (mean, settings, said) in [
        (filled(f64::NAN), usual, "every value is NaN"),
        (filled(0.0), usual, "is zero"),
        (channel([1, 1, 1], 0.0), usual, "1 x 1 x 1 nodes"),
        (cloud.with(Array::new("velocity", 3, vec![1.0; 3])), usual, "resample it"),
        (good.clone(), "viscosity=0.1 angular-frequency=1 sweep=1,2,3", "choose one"),
        (good.clone(), "viscosity=0.1 boundary-x-min=periodic boundary-x-max=wall", "both periodic"),
        (good.clone(), "angular-frequency=1", "viscosity must be given"),
        (good.clone(), "viscosity=0.1 sweep=1,2,0.5", "whole number"),
        (good.clone(), "viscosity=0 angular-frequency=1", "need a viscosity"),
        (channel([5, 9, 5], 1.0), "viscosity=0.1 angular-frequency=1 wavenumber=2", "planar"),
        (channel([20, 20, 20], 1.0), "viscosity=0.1 angular-frequency=1 refinement=20", "lower refinement"),
    ] {
        let refusal = modes(&mean, settings).unwrap_err().to_string();
        assert!(refusal.contains(said), "{refusal}");
    }
}

/// A folder with the inclined square's mean flow, outline, probes and true forces.
fn square() -> Folder {
    let (folder, data) = (Folder::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/square-aligned"));
    for name in ["mean.vtr", "body.vtp", "probe-near.csv", "probe.csv", "truth-forces.csv"] {
        std::fs::copy(format!("{data}/{name}"), folder.path(name)).unwrap();
    }
    folder
}

const SQUARE: &str = "forces mean.vtr --density=1 --viscosity=0.01 --output=forces.csv";

fn column(folder: &Folder, file: &str, name: &str) -> Vec<f64> {
    let text = std::fs::read_to_string(folder.path(file)).unwrap();
    let mut rows = text.lines().filter(|line| !line.starts_with('#')).map(|line| line.split(','));
    let place = rows.next().unwrap().position(|title| title == name).unwrap();
    rows.map(|mut row| row.nth(place).unwrap().parse().unwrap()).collect()
}

/// The error of a load's mean, and that of its fluctuation over the true one's r.m.s.
fn errors(folder: &Folder, name: &str) -> [f64; 2] {
    let [found, exact] = ["forces.csv", "truth-forces.csv"].map(|file| column(folder, file, name));
    let moments = |values: &[f64]| {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        [mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt()]
    };
    assert_eq!(found.len(), exact.len());
    let [bias, scatter] = moments(&found.iter().zip(&exact).map(|(a, b)| a - b).collect::<Vec<_>>());
    [bias.abs(), scatter / moments(&exact)[1]]
}

#[test]
fn the_harmonic_balance_gives_the_forces_from_a_distant_probe_where_rank_one_slips() {
    let folder = square();
    let command = format!("{SQUARE} --wall=body.vtp --probes=probe.csv --refinement=0.35");
    let said = folder.run(&format!("{command} --surface=surface.pvd --field=field.pvd --series-stride=200"));
    assert!(said.contains("angular frequency 0.898") && !said.contains("warning"), "{said}");
    for (name, limit) in [("pressure_x", 0.1), ("pressure_y", 0.13), ("viscous_y", 0.2)] {
        let [bias, scatter] = errors(&folder, name);
        assert!(bias < 0.04 && scatter < limit, "{name}: {bias}, {scatter}");
    }
    assert!(folder.run("info surface.pvd").contains("wall_shear_stress"));
    assert!(folder.run("info field.pvd").contains("pressure"));
    folder.run(&format!("{command} --harmonics=1"));
    assert!(errors(&folder, "pressure_y")[1] > 0.25);
}

#[test]
fn a_body_of_nan_serves_and_misplaced_probes_are_named() {
    let folder = square();
    let near = std::fs::read_to_string(folder.path("probe-near.csv")).unwrap();
    let rows = near.split_once('\n').unwrap().1;
    let moved = |place: &str| rows.replace("1.500000,-0.600000", place);
    folder.write("probes.csv", [near.clone(), moved("0.1,0.1"), moved("90,0"), moved("-12,3")].concat());
    let said = folder.run(&format!("{SQUARE} --probes=probes.csv --refinement=0.5 --harmonics=1"));
    for warning in
        ["(0.1, 0.1, 0) is inside the body", "(90, 0, 0) is outside", "(-12, 3, 0) sits at a node", "explains only"]
    {
        assert!(said.contains(warning), "{said}");
    }
    let [bias, scatter] = errors(&folder, "pressure_y");
    assert!(bias < 0.03 && scatter < 0.2, "{bias}, {scatter}");
}

#[test]
fn the_walls_verdict_is_judged_or_stated_and_is_recorded() {
    let folder = square();
    let command = format!("{SQUARE} --wall=body.vtp --probes=probe-near.csv --refinement=0.15 --harmonics=1");
    for (flag, condition) in [("", "no-slip"), ("--slip", "slip")] {
        let said = folder.run(&format!("{command} {flag} --field=field.pvd --series-stride=1000"));
        assert_eq!(said.contains("the data resolve the boundary layer"), flag.is_empty(), "{said}");
        assert!(folder.run("info field.pvd").contains(&format!("wall_condition: {condition}")));
    }
}

fn probe_at(place: [f64; 3], times: Vec<f64>, u: impl Fn(f64) -> f64) -> [Dataset; 1] {
    let signal: Vec<f64> = times.iter().flat_map(|&time| [u(time), 0.0, 0.0]).collect();
    let rows = Dataset::new(Mesh::Poly { points: place.repeat(times.len()).into(), cells: Arc::default() });
    [rows.with(Array::new("time", 1, times)).with(Array::new("velocity", 3, signal))]
}

#[test]
fn a_balance_that_fails_falls_back_to_rank_one_and_says_so() {
    let probe =
        probe_at([0.6, 0.8, 0.0], (0..100).map(|sample| 0.2 * f64::from(sample)).collect(), |t| 1e3 * (2.0 * t).cos());
    let inputs = [("input", &[cavity(1.0, 1.0)][..]), ("probes", &probe)];
    let settings = "density=1 viscosity=0.02 refinement=0.4";
    let (fallen, said) = apply("forces", settings, &inputs, None).unwrap();
    assert!(
        said.contains("warning: the harmonic balance did not converge") && said.contains("times the second"),
        "{said}"
    );
    assert_eq!((fallen[0].number("balance_converged"), fallen[0].number("harmonics")), (Some(0.0), Some(1.0)));
    let plain = apply(
        "forces",
        &format!("{settings} harmonics=1 moment-centre=2,0,0 reference-speed=2 reference-length=3"),
        &inputs,
        None,
    )
    .unwrap()
    .0;
    for load in ["pressure", "viscous"] {
        let [force, moment, moved] = [(&fallen, "y"), (&fallen, "moment_z"), (&plain, "moment_z")]
            .map(|(outputs, part)| values(&outputs[0], &format!("{load}_{part}"))[7]);
        assert_near(moved, moment - 2.0 * force, 1e-9);
    }
    let lift = values(&plain[0], "pressure_y")[7] + values(&plain[0], "viscous_y")[7];
    assert_near(values(&plain[0], "lift_coefficient")[7], lift / 6.0, 1e-9);
}

#[test]
fn a_probe_in_other_units_a_dropout_and_a_harmonic_given_twice_are_told() {
    let forces = |settings: &str, unit: f64| {
        let signal = |t: f64| if t > 15.0 { f64::NAN } else { unit * (-0.7 + 0.01 * (2.0 * t).cos()) };
        let probe = probe_at([2.0 / 3.0, 0.8, 0.0], (0..100).map(|sample| 0.25 * f64::from(sample)).collect(), signal);
        let settings = format!("density=1 viscosity=0.02 refinement=0.4 harmonics=1 {settings}");
        apply("forces", &settings, &[("input", &[cavity(1.0, 1.0)]), ("probes", &probe)], None)
    };
    let (outputs, said) = forces("", 1.0).unwrap();
    assert!(said.contains("reading at 39 of the times") && !said.contains("does not match"), "{said}");
    assert_eq!(values(&outputs[0], "t").last(), Some(&15.0));
    for unit in [10.0, 0.001, -1.0] {
        assert!(forces("", unit).unwrap().1.contains("does not match the mean flow"), "{unit}");
    }
    assert!(forces("angular-frequency=2,4", 1.0).unwrap_err().to_string().contains("a multiple of 2"));
}

#[test]
fn an_instant_keeps_nothing_that_holds_only_for_the_mean() {
    let mean = sampled(cavity(1.0, 1.0), "UPrime2Mean", |_| [1e-4, 1e-4, 0.0, 0.0, 0.0, 0.0]);
    let mean = apply("pressure", "density=1", &[("input", &[mean])], None).unwrap().0;
    let times = (0..100).map(|sample| 0.2 * f64::from(sample)).collect();
    let probe = probe_at([0.6, 0.8, 0.0], times, |t| 0.01 * (2.0 * t).cos());
    let settings = "density=1 viscosity=0.02 refinement=0.4 harmonics=1";
    let field = &apply("forces", settings, &[("input", &mean), ("probes", &probe)], None).unwrap().0[2];
    for name in ["pressure_gradient", "UPrime2Mean"] {
        assert!(mean[0].point_data.get(name).is_some() && field.point_data.get(name).is_none(), "{name}");
    }
}

/// The probe sees a known mode with a drifting amplitude, so the field must be that mode everywhere.
#[test]
fn the_field_follows_a_drifting_mode_from_one_component() {
    let (mean, fluid) = ([cavity(1.0, 1.0)], "viscosity=0.02 angular-frequency=2");
    let mode = &modes(&mean[0], fluid).unwrap()[0];
    let at = |name: &str, index: usize, time: f64| {
        let (size, phase) = (0.01 + 0.003 * (0.05 * time).sin(), 2.0 * time + (0.04 * time).cos());
        size * (values(mode, name)[index] * phase.cos()
            + values(mode, &format!("{name}_imaginary"))[index] * phase.sin())
    };
    let (node, times): (usize, Vec<f64>) = (10 * 13 + 7, (0..600).map(|sample| 0.2 * f64::from(sample)).collect());
    let probe = probe_at(points(mode)[node], times, |time| at("response_1", 3 * node, time));
    let settings = format!("density=1 {fluid} harmonics=1");
    let [first, second] = [31.0, 80.07].map(|time| {
        let outputs = apply("forces", &settings, &[("input", &mean), ("probes", &probe)], Some(time)).unwrap().0;
        assert!(outputs[0].number("explained_share").unwrap() > 0.9999);
        outputs[2].clone()
    });
    for (name, shape) in [("velocity", "response_1"), ("pressure", "response_pressure_1")] {
        let changes = values(&second, name).iter().zip(values(&first, name)).map(|(after, before)| after - before);
        let pairs = changes.enumerate().map(|(index, found)| (found, at(shape, index, 80.07) - at(shape, index, 31.0)));
        let known = pairs.filter(|(_, exact)| exact.is_finite());
        let (miss, size) =
            known.fold((0.0, 0.0), |(m, s), (found, exact)| (m + (found - exact).powi(2), s + exact * exact));
        assert!(miss < 1e-4 * size, "{name}: {miss} of {size}");
    }
}
