//! Imports follow the layers of docs/architecture.md, and never go round in a circle.

mod imports;

use std::collections::BTreeSet;

use imports::{Imports, Module};

/// Each method, with the other methods that it may call.
const METHODS: [(&str, &[&str]); 8] = [
    ("tracks", &[]),
    ("loads", &[]),
    ("piv", &["tracks"]),
    ("pressure", &["loads"]),
    ("simple", &[]),
    ("balance", &["loads"]),
    ("vic", &["tracks", "pressure"]),
    ("resolvent", &["pressure", "loads"]),
];

/// A module's layer. What every layer shares is at the bottom, with the data.
fn layer(module: &str) -> usize {
    match module {
        "cli" | "ffi" => 7,
        "filters" => 6,
        "io" => 5,
        _ if METHODS.iter().any(|(method, _)| *method == module) => 5,
        "estimate" => 4,
        "fluid" => 3,
        "geometry" => 2,
        "numerics" => 1,
        _ => 0,
    }
}

fn may_import(from: &str, to: &str) -> bool {
    match (from, to) {
        _ if from == to || layer(to) == 0 => true,
        ("cli", "ffi") => true,
        ("io", _) => false,
        _ => layer(to) < layer(from) || METHODS.iter().any(|(method, called)| *method == from && called.contains(&to)),
    }
}

#[test]
fn imports_point_down() {
    let imports = imports::of_crate();
    assert!(imports.values().map(BTreeSet::len).sum::<usize>() > 1000);
    let pairs = imports.iter().flat_map(|(from, targets)| targets.iter().map(move |to| (from, to)));
    let upwards =
        pairs.filter(|(from, to)| from.first().zip(to.first()).is_some_and(|(from, to)| !may_import(from, to)));
    let faults: Vec<String> =
        upwards.map(|(from, to)| format!("{} imports {}", from.join("::"), to.join("::"))).collect();
    assert!(faults.is_empty(), "{faults:#?}");
}

fn reached_from<'a>(imports: &'a Imports, start: &Module) -> BTreeSet<&'a Module> {
    let mut reached = BTreeSet::new();
    let mut waiting: Vec<&Module> = imports[start].iter().collect();
    while let Some(module) = waiting.pop() {
        if reached.insert(module) {
            waiting.extend(&imports[module]);
        }
    }
    reached
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let imports = imports::of_crate();
    let circle_of = |start: &Module| -> Vec<String> {
        let returning =
            reached_from(&imports, start).into_iter().filter(|other| reached_from(&imports, other).contains(start));
        returning.map(|module| module.join("::")).collect()
    };
    let in_circles = imports.keys().filter(|start| reached_from(&imports, start).contains(start));
    let circles: BTreeSet<Vec<String>> = in_circles.map(circle_of).collect();
    assert!(circles.is_empty(), "{circles:#?}");
}
