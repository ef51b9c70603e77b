//! Walls, fitted grids, surface loads and the reference pressure, through the filters.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use barotrace::{Array, CellKind, Cells, Dataset, Field, Mesh};

use crate::support::{Folder, apply, image, points, sampled, values};

fn poly(points: &[[f64; 3]], kind: CellKind, corners: impl IntoIterator<Item = Vec<usize>>) -> Dataset {
    let mut cells = Cells::default();
    corners.into_iter().for_each(|corners| cells.push(kind, corners));
    Dataset::new(Mesh::Poly { points: points.concat().into(), cells: Arc::new(cells) })
}

fn cloud(points: &[[f64; 3]]) -> Dataset {
    poly(points, CellKind::VERTEX, [])
}

fn circle(centre: f64) -> Dataset {
    let points: Vec<_> = (0..36).map(|k| f64::from(k) * TAU / 36.0).map(|a| [centre + a.cos(), a.sin(), 0.0]).collect();
    poly(&points, CellKind::POLY_LINE, [(0..=36).map(|k| k % 36).collect()])
}

fn at_time(mut data: Dataset, time: f64) -> Dataset {
    data.time = Some(time);
    data
}

/// Potential flow of speed 3 past the unit cylinder.
fn stream([x, y, _]: [f64; 3]) -> [f64; 3] {
    let square = x * x + y * y;
    if square < 0.999 {
        [f64::NAN; 3]
    } else {
        [3.0 + 3.0 * (y * y - x * x) / square.powi(2), -6.0 * x * y / square.powi(2), 0.0]
    }
}

/// Its pressure at a density of 2, in a free stream of 100.
fn pressure(at: [f64; 3]) -> [f64; 1] {
    [109.0 - stream(at).iter().map(|u| u * u).sum::<f64>()]
}

#[test]
fn the_fluid_is_inside_a_closed_wall_on_request_though_most_data_lie_outside() {
    let grid = image([41, 41, 1], [-2.0, -2.0, 0.0], [2.0, 2.0, 0.0]);
    let turning =
        Array::new("velocity", 3, points(&grid).into_iter().flat_map(|[x, y, _]| [-y, x, 0.0]).collect::<Vec<_>>());
    let (input, wall) = ([grid.with(turning)], [circle(0.0)]);
    let settings = "density=1 slip=true fluid-side=inside";
    let (outputs, _) = apply("pressure", settings, &[("input", &input), ("wall", &wall)], None).unwrap();
    for ([x, y, _], pressure) in points(&outputs[0]).into_iter().zip(values(&outputs[0], "pressure")) {
        let radius = x.hypot(y);
        assert!((radius - 1.0).abs() < 0.01 || pressure.is_finite() == (radius < 1.0), "{x} {y}");
    }
}

/// That flow, with its pressure off by a constant.
fn cylinder_flow() -> Dataset {
    let grid = sampled(image([101, 101, 1], [-3.0, -3.0, 0.0], [3.0, 3.0, 0.0]), "velocity", stream);
    let mut flow = sampled(grid, "pressure", |at| [pressure(at)[0] - 77.0]);
    flow.fields.insert("density".into(), Field::Numbers(vec![2.0]));
    flow
}

#[test]
fn every_kind_of_reference_gives_the_cylinders_cp() {
    let taps = [sampled(cloud(&[[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [-0.6, -0.8, 0.0], [9.0; 3]]), "p", pressure)];
    // The free stream's pressure holds where x² - y² is a half.
    for (settings, taps) in
        [("reference-point=1.5,1.3228757,0", None), ("bernoulli-region=-3,-2,-3,3,7,7", None), ("", Some(&taps))]
    {
        let (flow, wall) = ([cylinder_flow()], [circle(0.0)]);
        let mut inputs = vec![("input", &flow[..]), ("wall", &wall[..])];
        inputs.extend(taps.map(|taps| ("reference-taps", &taps[..])));
        let (outputs, log) =
            apply("surface", &format!("{settings} reference-pressure=100 reference-speed=3"), &inputs, None).unwrap();
        for (found, [_, y, _]) in values(&outputs[0], "pressure_coefficient").iter().zip(points(&outputs[0])) {
            assert!((found - (1.0 - 4.0 * y * y)).abs() < 0.02, "{settings}: {found} at {y}");
        }
        assert_eq!(log.contains("only 3 of the 4"), taps.is_some(), "{log}");
    }
}

#[test]
fn the_error_bar_is_zero_at_the_reference_point_and_grows_from_it() {
    let flow = sampled(cylinder_flow(), "pressure_error_samples", |[x, ..]| [4.0 + x, -2.0 - x]);
    let (outputs, _) =
        apply("surface", "reference-point=2,0,0 method=fit", &[("input", &[flow]), ("wall", &[circle(0.0)])], None)
            .unwrap();
    for (found, [x, ..]) in values(&outputs[0], "pressure_uncertainty").iter().zip(points(&outputs[0])) {
        assert!((found - (2.0 - x)).abs() < 1e-5);
    }
    assert!((values(&outputs[1], "pressure_uncertainty_x")[0] - PI).abs() < 1e-3);
}

#[test]
fn a_region_cut_off_from_the_reference_gets_no_pressure() {
    let split = sampled(cylinder_flow(), "pressure", |at| if at[0].abs() < 0.1 { [f64::NAN] } else { pressure(at) });
    let (outputs, log) =
        apply("surface", "reference-point=2,0,0", &[("input", &[split]), ("wall", &[circle(0.0)])], None).unwrap();
    let found = values(&outputs[0], "pressure");
    assert!(found[0].is_finite() && found[18].is_nan() && values(&outputs[1], "pressure_x")[0].is_nan());
    assert!(log.contains("cut off from the reference") && log.contains("the loads are NaN"), "{log}");
}

#[test]
fn taps_ride_on_a_moving_wall() {
    let field = sampled(image([41, 41, 1], [-3.0, -3.0, 0.0], [3.0, 3.0, 0.0]), "p", |[x, ..]| [x]);
    let wall = [0.0, 0.5, 1.0].map(|time| at_time(circle(time * time), time));
    let taps = cloud(&[[0.0, 1.0, 0.0], [-2.5, 0.0, 0.0]]);
    let (outputs, log) =
        apply("surface", "", &[("input", &[field]), ("wall", &wall), ("taps", &[taps])], Some(0.7)).unwrap();
    let found = values(&outputs[2], "pressure");
    assert!(
        (found[0] - 0.49).abs() < 1e-6 && found[1].is_nan() && log.contains("50.0% of the taps"),
        "{found:?} {log}"
    );
    assert!((values(&outputs[1], "pressure_x")[0] + PI).abs() < 1e-3 && values(&outputs[1], "t") == [0.7]);
}

#[test]
fn markers_bend_a_panel_between_them() {
    let bent = |x: f64, time: f64| [x, 0.3 * time * (PI * x).sin(), 0.0];
    let flat: Vec<_> = (0..=50).map(|k| bent(f64::from(k) / 50.0, 0.0)).collect();
    let panel = poly(&flat, CellKind::POLY_LINE, [(0..=50).collect()]);
    let frame = |time: f64| at_time(cloud(&(0..=8).map(|k| bent(f64::from(k) / 8.0, time)).collect::<Vec<_>>()), time);
    let inputs = [("input", &[panel][..]), ("markers", &[0.0, 0.2, 0.5, 0.6].map(frame)[..])];
    let (outputs, _) = apply("fit-grid", "bounds=0,1,0,1,0,0 spacing=0.05", &inputs, Some(0.5)).unwrap();
    for ([x, y, _], velocity) in
        points(&outputs[0]).into_iter().zip(values(&outputs[0], "grid_velocity").chunks(3)).take(21)
    {
        assert!(
            (y - bent(x, 0.5)[1]).abs() < 5e-4 && (velocity[1] - bent(x, 1.0)[1]).abs() < 2e-3,
            "{x} {y} {velocity:?}"
        );
    }
    assert_eq!(outputs[0].text("wall_face"), Some("j-min"));
}

#[test]
fn bare_points_get_values_and_no_loads() {
    let wall = cloud(&[[0.0, 1.0, 0.0], [8.0, 0.0, 0.0]]);
    let (outputs, log) = apply("surface", "", &[("input", &[cylinder_flow()]), ("wall", &[wall])], None).unwrap();
    let found = values(&outputs[0], "pressure");
    assert!((found[0] + 4.0).abs() < 0.2 && found[1].is_nan() && log.contains("no loads"), "{found:?}");
}

#[test]
fn what_cannot_be_done_is_refused_with_its_remedy() {
    let empty = cylinder_flow().with(Array::new("pressure", 1, vec![f64::NAN; 101 * 101]));
    for (settings, field, said) in [
        ("", image([3, 3, 1], [0.0; 3], [1.0; 3]), "compute the pressure first"),
        ("", empty, "no value at any node"),
        ("method=kernel", cylinder_flow(), "needs the array pressure_gradient"),
        ("reference-point=0,0,0", cylinder_flow(), "choose a place in the fluid"),
        ("bernoulli-region=5,6,5,6,0,0", cylinder_flow(), "holds no node"),
        ("reference-point=2,0,0 bernoulli-region=2,3,2,3,0,0", cylinder_flow(), "only one of"),
        ("slip=true geometry-only=true", cylinder_flow(), "choose one"),
    ] {
        let error = apply("surface", settings, &[("input", &[field]), ("wall", &[circle(0.0)])], None).unwrap_err();
        assert!(error.to_string().contains(said), "{error}");
    }
    let error = apply("surface", "", &[("input", &[cylinder_flow()]), ("wall", &[cloud(&[])])], None).unwrap_err();
    assert!(error.to_string().contains("the wall has no points"), "{error}");
}

#[test]
fn the_program_writes_loads_as_a_table() {
    let folder = Folder::new();
    let rows: String = (0..41 * 41).map(|n| format!("{0},{1},0,0,{1}\n", n % 41, n / 41)).collect();
    folder.write("field.csv", format!("x,y,u,v,p\n{rows}"));
    folder.write("box.obj", "v 10 10 0\nv 30 10 0\nv 30 20 0\nv 10 20 0\nf 1 2 3 4\n");
    folder.run("surface field.csv --wall=box.obj --loads=loads.csv --output=box.vtp");
    let table = std::fs::read_to_string(folder.path("loads.csv")).unwrap();
    let (header, row) = table.split_once('\n').unwrap();
    assert!(header.starts_with("t,pressure_x,pressure_y,pressure_z,viscous_x"), "{header}");
    assert!((row.split(',').nth(2).unwrap().parse::<f64>().unwrap() + 200.0).abs() < 1e-3, "{row}");
}
