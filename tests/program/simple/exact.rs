//! Laminar flows found from their borders.

use super::*;
use crate::support::largest;

/// Ghia, Ghia and Shin (1982), table I: a row of their 129 x 129 grid, and u on the centre line at Re = 100, 400, 1000.
const GHIA: [(usize, [f64; 3]); 15] = [
    (7, [-0.03717, -0.08186, -0.18109]),
    (8, [-0.04192, -0.09266, -0.20196]),
    (9, [-0.04775, -0.10338, -0.22220]),
    (13, [-0.06434, -0.14612, -0.29730]),
    (22, [-0.10150, -0.24299, -0.38289]),
    (36, [-0.15662, -0.32726, -0.27805]),
    (58, [-0.21090, -0.17119, -0.10648]),
    (64, [-0.20581, -0.11477, -0.06080]),
    (79, [-0.13641, 0.02135, 0.05702]),
    (94, [0.00332, 0.16256, 0.18719]),
    (109, [0.23151, 0.29093, 0.33304]),
    (122, [0.68717, 0.55892, 0.46604]),
    (123, [0.73722, 0.61756, 0.51117]),
    (124, [0.78871, 0.68439, 0.57492]),
    (125, [0.84123, 0.75837, 0.65928]),
];

fn is_on_border([x, y, _]: [f64; 3]) -> bool {
    x.min(y) < 1e-9 || x.max(y) > 1.0 - 1e-9
}

#[test]
fn kovasznay_flow_converges_at_second_order_from_its_border() {
    let stretched = |side: usize| {
        let axis: Vec<f64> =
            (0..side).map(|i| i as f64 / (side - 1) as f64).map(|s| s + 0.05 * (TAU * s).sin()).collect();
        Dataset::new(Mesh::Rectilinear(Lattice::new([axis.clone(), axis, vec![0.0]]).unwrap()))
    };
    for grid in [square, stretched] {
        let [coarse, fine] = [21, 41].map(|side| {
            let data = sampled(grid(side), "velocity", |p| if is_on_border(p) { kovasznay(p) } else { GAP });
            let (field, _) = solve(&format!("{KOVASZNAY} gaps=fill"), data, &[]);
            [velocity_miss(&field, kovasznay, |_| true), relative_error(&field, "pressure", kovasznay_pressure)]
        });
        let orders = [0, 1].map(|n| (coarse[n] / fine[n]).log2());
        println!("errors {fine:?}, orders {orders:?}");
        assert!(orders.iter().all(|&order| order > 1.8) && fine[0] < 5e-4 && fine[1] < 0.01, "{fine:?} {orders:?}");
    }
}

#[test]
fn the_classic_method_converges_on_kovasznay_flow_and_holds_its_border() {
    let [coarse, fine] = [25, 49].map(|side| {
        let (field, _) =
            solve(&format!("{KOVASZNAY} method=classic"), sampled(square(side), "velocity", kovasznay), &[]);
        assert!(velocity_miss(&field, kovasznay, |p| p[0] < 2.5 / (side - 1) as f64) < 1e-14);
        assert_eq!(values(&field, "pressure").iter().filter(|p| p.is_finite()).count(), (side - 6).pow(2));
        [velocity_miss(&field, kovasznay, |_| true), relative_error(&field, "pressure", kovasznay_pressure)]
    });
    println!("errors {coarse:?} {fine:?}");
    assert!(fine[0] < 0.35 * coarse[0] && fine[1] < 0.6 * coarse[1] && fine[1] < 0.03, "{coarse:?} {fine:?}");
}

#[test]
fn the_cavity_matches_ghia_from_its_border_alone() {
    let lid = |p @ [x, y, _]: [f64; 3]| {
        if is_on_border(p) { [f64::from(y == 1.0 && x > 0.0 && x < 1.0), 0.0, 0.0] } else { GAP }
    };
    let cases = [
        (0, 33, "viscosity=0.01", 0.005),
        (1, 65, "viscosity=0.0025", 0.01),
        (2, 65, "viscosity=0.001", 0.03),
        (0, 65, "viscosity=0.01 method=classic", 0.025),
    ];
    for (column, side, settings, limit) in cases {
        let (field, _) = solve(settings, sampled(square(side), "velocity", lid), &[]);
        let u = |j: usize| values(&field, "velocity")[3 * (j * side + side / 2)];
        let miss = |&(row, table): &(usize, [f64; 3])| {
            let place = row as f64 / 128.0 * (side - 1) as f64;
            let (j, s) = ((place.round() as usize).min(side - 2), place - place.round().min((side - 2) as f64));
            let parabola = u(j) + 0.5 * s * (u(j + 1) - u(j - 1)) + 0.5 * s * s * (u(j + 1) - 2.0 * u(j) + u(j - 1));
            (parabola - table[column]).abs()
        };
        let worst = largest(GHIA.iter().map(miss));
        println!("{settings} on {side}: {worst}");
        assert!(worst < limit, "{settings}: {worst}");
    }
}
