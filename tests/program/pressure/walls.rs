//! Walls that cut a lattice.

use std::sync::Arc;

use barotrace::{CellKind, Cells};

use super::*;
use crate::support::points;

pub fn outline(corners: Vec<[f64; 3]>, is_closed: bool) -> Dataset {
    let mut cells = Cells::default();
    cells.push(CellKind::POLY_LINE, (0..corners.len()).chain(is_closed.then_some(0)));
    Dataset::new(Mesh::Poly { points: corners.into_flattened().into(), cells: Arc::new(cells) })
}

fn circle(centre: f64, radius: f64) -> Dataset {
    let corner =
        |n: u32| [centre + radius * f64::from(n).to_radians().cos(), radius * f64::from(n).to_radians().sin(), 0.0];
    outline((0..360).map(corner).collect(), true)
}

fn window(side: usize) -> Dataset {
    image([side, side, 1], [-1.03, -0.98, 0.0], [1.0, 1.0, 0.0])
}

fn beside(data: &[Dataset], wall: &[Dataset], settings: &str) -> Dataset {
    apply("pressure", &format!("density=1 {settings}"), &[("input", data), ("wall", wall)], Some(0.0))
        .unwrap()
        .0
        .remove(0)
}

/// The potential flow of a cylinder of radius 0.4 that moves along x at unit speed.
fn doublet([x, y, _]: [f64; 3]) -> [f64; 3] {
    let square = x * x + y * y;
    [0.16 * (x * x - y * y) / square.powi(2), 0.32 * x * y / square.powi(2), 0.0]
}

fn doublet_pressure(x: [f64; 3]) -> [f64; 1] {
    let [u, v, _] = doublet(x);
    [u - 0.5 * (u * u + v * v)]
}

#[test]
fn nonsense_inside_a_slip_wall_is_dropped_and_the_rest_converges() {
    let is_inside = |[x, y, _]: [f64; 3]| x.hypot(y) < 0.4;
    let found = order(|n| {
        let data = sampled(window(3 * n), "velocity", |x| {
            if is_inside(x) { [50.0; 3] } else { [doublet(x)[0] - 1.0, doublet(x)[1], 0.0] }
        });
        let result = beside(&[data], &[circle(0.0, 0.4)], "slip=true");
        assert!(
            points(&result)
                .into_iter()
                .zip(values(&result, "pressure"))
                .all(|(x, pressure)| pressure.is_nan() == is_inside(x))
        );
        relative_error(&result, "pressure", doublet_pressure)
    });
    assert!(found > 1.7, "order {found}");
}

#[test]
fn a_moving_wall_uncovers_nodes_without_spoiling_their_time_derivative() {
    let at = |time: f64, mut frame: Dataset| {
        frame.time = Some(time);
        frame
    };
    let flow =
        |time: f64| {
            sampled(window(81), "velocity", move |[x, y, z]| {
                if (x - time).hypot(y) < 0.4 { [50.0; 3] } else { doublet([x - time, y, z]) }
            })
        };
    let times = [-0.01, 0.0, 0.01];
    let result =
        beside(&times.map(|time| at(time, flow(time))), &times.map(|time| at(time, circle(time, 0.4))), "slip=true");
    assert!(relative_error(&result, "pressure", doublet_pressure) < 0.01);
}

#[test]
fn flow_that_sticks_to_a_curved_wall_converges() {
    // Couette flow outside a cylinder at rest.
    let swirl = |[x, y, _]: [f64; 3]| [-y, x, 0.0].map(|arm| arm * (1.0 - 0.16 / (x * x + y * y)));
    let pressure =
        |[x, y, _]: [f64; 3]| [0.5 * (x * x + y * y) - 0.16 * (x * x + y * y).ln() - 0.0128 / (x * x + y * y)];
    let error = |n: usize| {
        relative_error(
            &beside(&[sampled(window(3 * n), "velocity", swirl)], &[circle(0.0, 0.4)], "viscosity=0.01"),
            "pressure",
            pressure,
        )
    };
    assert!(order(error) > 1.7, "order {}", order(error));
}

#[test]
fn a_thin_plate_keeps_its_two_sides_apart() {
    // The angle about the plate's tip jumps across the plate, which reaches the window's edge.
    let angle = |[x, y, _]: [f64; 3]| [if x.hypot(y) < 0.2 { f64::NAN } else { y.atan2(x) }];
    let data = sampled(window(41), "pressure_gradient", |[x, y, z]| {
        [-y, x, 0.0].map(|arm| arm / (x * x + y * y) + 0.0 * angle([x, y, z])[0])
    });
    let result = beside(&[data], &[outline(vec![[-2.0, 0.0, 0.0], [0.0; 3]], false)], "");
    assert!(relative_error(&result, "pressure", angle) < 1e-3);
}
