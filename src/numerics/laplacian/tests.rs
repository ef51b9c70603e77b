use super::*;
use crate::monitor::Silent;
use crate::numerics::random_values;

type Weight<'a> = &'a (dyn Fn(usize, [usize; 3]) -> f64 + Sync);

fn edges_of(dims: [usize; 3], weight: Weight) -> Vec<(usize, usize, f64)> {
    let strides = [1, dims[0], dims[0] * dims[1]];
    let edge = |node: usize, axis: usize| {
        let index = [0, 1, 2].map(|a| node / strides[a] % dims[a]);
        (index[axis] + 1 < dims[axis]).then(|| (node, node + strides[axis], f64::from(weight(axis, index) as f32)))
    };
    (0..dims.iter().product()).flat_map(|node| (0..3).filter_map(move |axis| edge(node, axis))).collect()
}

fn naive_apply(edges: &[(usize, usize, f64)], diagonal: &[f64], x: &[f64]) -> Vec<f64> {
    let mut image: Vec<f64> = diagonal.iter().zip(x).map(|(entry, x)| entry * x).collect();
    for &(a, b, weight) in edges {
        image[a] += weight * (x[a] - x[b]);
        image[b] -= weight * (x[a] - x[b]);
    }
    image
}

fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, |worst, miss| if miss <= worst { worst } else { miss })
}

#[test]
fn both_forms_match_a_naive_product_and_invert_it() {
    for (seed, dims) in (0..).zip([[9, 7, 5], [23, 18, 1], [1, 6, 11], [7, 1, 8], [40, 1, 1], [2, 2, 1], [1, 1, 1]]) {
        let count: usize = dims.iter().product();
        let (noise, node) = (random_values(4 * count, seed), |[i, j, k]: [usize; 3]| i + dims[0] * (j + dims[1] * k));
        // Half the edges are missing, which leaves many regions; a few nodes are anchored.
        let weight = |axis: usize, index: [usize; 3]| noise[axis * count + node(index)].max(0.0).sqrt();
        let diagonal: Vec<f64> = noise[3 * count..].iter().map(|&value| f64::from(value > 0.97)).collect();
        let (edges, x) = (edges_of(dims, &weight), random_values(count, 99));
        let rhs = naive_apply(&edges, &diagonal, &x);
        let on_graph = Laplacian::on_graph(edges.iter().copied(), diagonal.clone());
        let mut expected = x.clone();
        on_graph.regions().remove_floating_means(&mut expected);
        for laplacian in [Laplacian::on_lattice(dims, weight, |index| diagonal[node(index)]), on_graph] {
            let mut image = vec![0.0; count];
            laplacian.apply(&x, &mut image);
            assert!(largest_difference(&image, &rhs) < 1e-12, "{dims:?}");
            let control = SolverControl { tolerance: 1e-10, ..Default::default() };
            let (solution, outcome) = laplacian.solve(rhs.clone(), control, &Silent).unwrap();
            assert!(outcome.is_converged && largest_difference(&solution, &expected) < 1e-7, "{dims:?} {outcome:?}");
        }
    }
}

/// The iterations that recover a smooth field.
fn iterations(dims: [usize; 3], weight: Weight) -> usize {
    let (laplacian, count) = (Laplacian::on_lattice(dims, weight, |_| 0.0), dims.iter().product());
    let wave = |n: usize| (5.0 * (n % dims[0]) as f64 / dims[0] as f64 + 3.0 * n as f64 / count as f64).sin();
    let mut exact: Vec<f64> = (0..count).map(wave).collect();
    laplacian.regions().remove_floating_means(&mut exact);
    let rhs = naive_apply(&edges_of(dims, weight), &vec![0.0; count], &exact);
    let (solution, outcome) = laplacian.solve(rhs, SolverControl::default(), &Silent).unwrap();
    assert!(outcome.is_converged && largest_difference(&solution, &exact) < 1e-3, "{dims:?} {outcome:?}");
    outcome.iterations
}

#[test]
fn iterations_stay_level_under_refinement() {
    let mut report = Vec::new();
    for dims in [[48, 48, 1], [385, 383, 1], [15, 16, 17], [48, 47, 49]] {
        let (side, count) = (dims[0], dims.iter().product::<usize>());
        let noise = random_values(3 * count, 5);
        let node = |[i, j, k]: [usize; 3]| i + dims[0] * (j + dims[1] * k);
        let without = |is_solid: &dyn Fn([usize; 3]) -> bool, axis: usize, index: [usize; 3]| {
            let next = [0, 1, 2].map(|a| index[a] + usize::from(a == axis));
            f64::from(!is_solid(index) && !is_solid(next))
        };
        let in_body =
            |[i, j, _]: [usize; 3]| (i as f64 / side as f64 - 0.45).hypot(j as f64 / side as f64 - 0.45) < 0.2;
        let cases: [(&str, usize, Weight); 6] = [
            ("body", 7, &|axis, index| without(&in_body, axis, index)),
            ("small holes", 16, &|axis, index| without(&|index| noise[node(index)] > 0.7, axis, index)),
            ("thin walls", 24, &|axis, [i, j, _]| f64::from(axis != 0 || i % (side / 5) != 2 || j > side * 9 / 10)),
            ("six decades", 28, &|axis, index| 1e3_f64.powf(noise[axis * count + node(index)])),
            ("flat cells", 12, &|axis, _| if axis == 1 { 100.0 } else { 1.0 }),
            ("stretched", 28, &|axis, [_, j, _]| {
                30_f64.powf((2.0 * j as f64 / side as f64 - 1.0) * if axis == 1 { -1.0 } else { 1.0 })
            }),
        ];
        report.extend(cases.map(|(name, ceiling, weight)| (dims, name, iterations(dims, weight), ceiling)));
    }
    assert!(report.iter().all(|(_, _, taken, ceiling)| taken <= ceiling), "{report:?}");
}

#[test]
fn a_solve_that_runs_out_of_iterations_says_so() {
    let control = SolverControl { tolerance: 1e-12, max_iterations: 2 };
    let laplacian = Laplacian::on_lattice([30, 30, 1], |_, _| 1.0, |_| 0.0);
    let (_, outcome) = laplacian.solve(random_values(900, 1), control, &Silent).unwrap();
    assert!(!outcome.is_converged && outcome.iterations == 2 && outcome.residual > 1e-12);
}

#[test]
fn a_near_guess_saves_iterations_and_a_wild_one_costs_no_accuracy() {
    let laplacian = Laplacian::on_lattice([40, 30, 1], |axis, [i, _, _]| 1.0 + (axis * i) as f64 / 40.0, |_| 0.0);
    let mut exact: Vec<f64> = (0..1200).map(|node| (f64::from(node % 40) / 7.0).sin() * f64::from(node / 40)).collect();
    laplacian.regions().remove_floating_means(&mut exact);
    let mut rhs = vec![0.0; 1200];
    laplacian.apply(&exact, &mut rhs);
    let noise = random_values(1200, 3);
    let iterations = |error: Option<f64>| {
        let guess = error.map(|error| exact.iter().zip(&noise).map(|(x, noise)| x + error * noise).collect::<Vec<_>>());
        let solved = laplacian.solve_from(guess.as_deref(), rhs.clone(), SolverControl::default(), &Silent);
        let (solution, outcome) = solved.unwrap();
        assert!(outcome.is_converged && largest_difference(&solution, &exact) < 1e-4, "{error:?}");
        outcome.iterations
    };
    assert!(iterations(Some(1e-3)) < iterations(None));
    for error in [1.0, 1e6, f64::NAN] {
        assert!(iterations(Some(error)) <= iterations(None) + 1);
    }
}
