//! Mutates and truncates every format's fixture. Each must be read or refused, and never panic or hang.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::io::options::Quiet;
use crate::io::{describe, extension_for};

const ROUNDS: usize = 60;

fn all_fixtures() -> Vec<Vec<u8>> {
    let written =
        |data: Dataset| [extension_for(&data.mesh), "vtk", "dat"].map(|extension| vtk::written(&data, extension));
    let collection =
        r#"<VTKFile type="Collection"><Collection><DataSet timestep="1" file="input"/></Collection></VTKFile>"#;
    let blocks = r#"<VTKFile type="vtkMultiBlockDataSet"><vtkMultiBlockDataSet><DataSet file="input"/></vtkMultiBlockDataSet></VTKFile>"#;
    let texts = [tracks::SHAKE_THE_BOX, tracks::PTV_IS[1], series::SHARED_ZONES, "0 0\n1 0\n1 1\n", collection, blocks];
    let texts =
        texts.into_iter().chain(tracks::TABLES).chain(fields::TECPLOT_ZONES).chain(vtk::LEGACY).chain([vtk::PIECES]);
    let binary =
        fixtures::fields().into_iter().map(|(_, bytes)| bytes).chain(walls::surfaces()).chain(vtk::encodings());
    let arrays = [
        "struct.mat",
        "ndgrid.mat",
        "lists.npz",
        "records.npy",
        "packed.nc",
        "flowtracks.h5",
        "choices.vc7",
        "binary.ply",
    ];
    let stored = |name| std::fs::read(format!("{}/tests/program/arrays/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    texts
        .map(Vec::from)
        .chain(binary)
        .chain(arrays.map(stored))
        .chain(vtk::meshes().into_iter().flat_map(written))
        .collect()
}

fn damage(bytes: &mut Vec<u8>, random: &mut StdRng) {
    const WORDS: [&str; 12] = ["0", "-1", "99999999999", "1e308", "nan", "\n", "\"", ",", " ", "*", "é", "=["];
    let at = random.random_range(0..bytes.len().max(1)).min(bytes.len());
    let end = bytes.len().min(at + random.random_range(1..40));
    let word = WORDS[random.random_range(0..WORDS.len())].bytes();
    match random.random_range(0..7) {
        0 => bytes.truncate(at),
        1 => drop(bytes.drain(at..end)),
        2 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
        3 => drop(bytes.splice(at..at, word)),
        4 => {
            let digit = at + bytes[at..].iter().position(u8::is_ascii_digit).unwrap_or(0);
            bytes.splice(digit..bytes.len().min(digit + 1), word);
        }
        5 => bytes[at..end].iter_mut().take(4).for_each(|byte| *byte = [0, 0x7f, 0xff][end % 3]),
        _ => bytes[at..end].iter_mut().take(1).for_each(|byte| *byte = random.random()),
    }
}

#[test]
fn damaged_files_are_read_or_refused() {
    let (folder, mut random) = (Folder::new(), StdRng::seed_from_u64(4));
    let (options, monitor) = (ReadOptions::default(), Quiet { memory_limit: 1e7 });
    let mut faults = Vec::new();
    for fixture in all_fixtures() {
        for _ in 0..ROUNDS {
            let mut bytes = fixture.clone();
            (0..random.random_range(1..4)).for_each(|_| damage(&mut bytes, &mut random));
            let paths = [folder.file("input", &bytes)];
            let outcome = crate::error::guarded(|| {
                describe(&paths, &options, &monitor)?;
                let series = crate::io::open(&paths, &options, &monitor)?;
                Ok((0..series.frame_count()).filter_map(|index| series.frame(index).ok()).all(|f| f.validate().is_ok()))
            });
            if !outcome.clone().unwrap_or_else(|fault| fault.kind() != crate::ErrorKind::Internal) {
                faults.push(format!("{outcome:?} from {}", bytes.escape_ascii()));
            }
        }
    }
    assert!(faults.is_empty(), "{} faults, such as\n{}", faults.len(), faults[..faults.len().min(5)].join("\n"));
}

#[test]
fn a_header_cannot_ask_for_more_than_the_memory_limit() {
    let huge = "# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 99999 99999 99999\n";
    assert_says(&refusal(huge), "memory-limit");
    assert_says(&refusal(format!("{huge}POINT_DATA 999999999999\nVECTORS u float\n1 2 3\n")), "cut short");
}
