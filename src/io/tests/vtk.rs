use std::io::Write;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::*;
use crate::data::{Array, CellKind, Cells, Field, Frames, Lattice, Mesh, Storage, names};
use crate::io::{WriteOptions, extension_for, write, write_collection, write_series};
use crate::monitor::Silent;

/// One of each mesh, with arrays of each type and names that need escaping.
pub(super) fn meshes() -> Vec<Dataset> {
    let even = Lattice::uniform([3, 2, 2], [0.1, -1.0, 0.0], [0.25, 0.5, 1e-3]).unwrap();
    let uneven = Lattice::new([vec![0.0, 1.0, 3.5], vec![0.0, 2.0], vec![7.0]]).unwrap();
    let points = || (0..18).map(|i| (i * i) as f64 / 7.0).collect::<Vec<_>>().into();
    let cells = |list: &[(CellKind, &[usize])]| {
        let mut cells = Cells::default();
        list.iter().for_each(|(kind, corners)| cells.push(*kind, corners.iter().copied()));
        Arc::new(cells)
    };
    let tetrahedra = cells(&[(CellKind::TETRA, &[0, 1, 2, 3]), (CellKind::TETRA, &[2, 3, 4, 5])]);
    let faces =
        cells(&[(CellKind::POLY_LINE, &[0, 1, 2]), (CellKind::TRIANGLE, &[1, 2, 3]), (CellKind::QUAD, &[2, 3, 4, 5])]);
    let filled = |mesh: Mesh| {
        let (count, cells) = (mesh.point_count(), mesh.cell_count());
        let velocity = (0..3 * count).map(|i| if i < 3 { f64::NAN } else { 1.0 / i as f64 });
        let mut data = Dataset::new(mesh)
            .with(Array::new("velocity", 3, velocity.collect::<Vec<_>>()))
            .with(Array::scalars("a<\"b\">&, µ", vec![0.5; count]).stored_as(Storage::Float32))
            .with(Array::scalars("count", (0..count).map(|i| i as f64).collect()).stored_as(Storage::Int64));
        if cells > 0 {
            data.cell_data
                .set(Array::scalars("part", (0..cells).map(|i| i as f64).collect()).stored_as(Storage::UInt8));
        }
        data.set_text("remark", "</FieldData> 100% é");
        data.fields.insert("gains".into(), Field::Numbers(vec![1.5, -2.0]));
        Dataset { time: Some(0.3), ..data }
    };
    let meshes = [
        Mesh::Image(even),
        Mesh::Rectilinear(uneven),
        Mesh::Curvilinear { dims: [3, 2, 1], points: points() },
        Mesh::Unstructured { points: points(), cells: tetrahedra },
        Mesh::Poly { points: points(), cells: faces },
        Mesh::Poly { points: points(), cells: cells(&[]) },
    ];
    meshes.map(filled).into()
}

pub(super) fn written(data: &Dataset, extension: &str) -> Vec<u8> {
    let folder = Folder::new();
    let path = folder.path(&format!("out.{extension}"));
    write(data, &path).unwrap();
    std::fs::read(path).unwrap()
}

#[test]
fn every_mesh_comes_back_as_it_was_written() {
    for data in meshes() {
        for extension in [extension_for(&data.mesh), "vtk", "vtkhdf"] {
            let back = read(written(&data, extension));
            assert_eq!((extension_for(&back.mesh), back.time), (extension_for(&data.mesh), data.time));
            assert_eq!((back.mesh.cells(), &back.fields), (data.mesh.cells(), &data.fields));
            assert_close(&coordinates(&back), &coordinates(&data));
            for (arrays, originals) in [(&back.point_data, &data.point_data), (&back.cell_data, &data.cell_data)] {
                for original in originals.iter() {
                    let array = arrays.get(&original.name).unwrap();
                    assert!(array.storage == original.storage || extension == "vtkhdf");
                    assert_close(&array.values, &original.values);
                }
            }
        }
    }
}

#[test]
fn a_series_of_any_mesh_comes_back_from_one_vtkhdf_file() {
    let folder = Folder::new();
    let path = folder.path("all.vtkhdf");
    for (data, is_compressed) in meshes().into_iter().zip([false, true].into_iter().cycle()) {
        let count = data.mesh.point_count();
        let mut later = Dataset { time: Some(1.5), ..data.clone().with(Array::scalars("late", vec![7.0; count])) };
        later.set_text("remark", "another");
        if let Mesh::Poly { points, .. } | Mesh::Unstructured { points, .. } = &mut later.mesh {
            *points = points.iter().map(|x| x + 1.0).collect::<Vec<_>>().into();
        }
        let frames = [data.clone(), Dataset { time: Some(1.0), ..data }, later];
        let options = WriteOptions { is_compressed, ..Default::default() };
        write_series(&Frames::new(frames.to_vec()).unwrap(), &path, &options, &Silent).unwrap();
        let (series, _) = opened(std::slice::from_ref(&path), &ReadOptions::default()).unwrap();
        assert_eq!(series.times(), [0.3, 1.0, 1.5]);
        for (index, frame) in frames.iter().enumerate() {
            let back = series.frame(index).unwrap();
            assert_eq!((back.mesh.cells(), &back.fields), (frame.mesh.cells(), &frame.fields));
            assert_close(&coordinates(&back), &coordinates(frame));
            frame.point_data.iter().for_each(|array| assert_close(values(&back, &array.name), &array.values));
            frame
                .cell_data
                .iter()
                .for_each(|it| assert_close(&back.cell_data.get(&it.name).unwrap().values, &it.values));
            assert_close(&values(&back, "late")[..1], &[if index == 2 { 7.0 } else { f64::NAN }]);
        }
    }
}

#[test]
fn a_table_keeps_the_points_and_the_velocity() {
    for data in meshes() {
        let back = read(written(&data, "csv"));
        assert_close(&coordinates(&back), &coordinates(&data));
        assert_close(values(&back, "velocity"), values(&data, "velocity"));
        assert_close(values(&back, "a<\"b\">&, µ"), values(&data, "a<\"b\">&, µ"));
    }
}

#[test]
fn a_collection_gives_its_times_in_order() {
    let folder = Folder::new();
    let member = |(time, name): (f64, &str)| {
        let data = meshes().remove(0).with(Array::scalars("mark", vec![time; 12]));
        write(&data, &folder.path(name)).unwrap();
        (time, folder.path(name))
    };
    write_collection(&folder.path("all.pvd"), &[(0.5, "a&b.vti"), (-1.0, "c.vti")].map(member)).unwrap();
    let (series, _) = opened(&[folder.path("all.pvd")], &ReadOptions::default()).unwrap();
    assert_eq!(series.times(), [-1.0, 0.5]);
    assert_eq!(values(&series.frame(1).unwrap(), "mark")[0], 0.5);
    assert!(std::fs::read_to_string(folder.path("all.pvd")).unwrap().contains(r#"file="c.vti""#));
}

#[test]
fn tecplot_keeps_the_points_the_cells_and_the_time() {
    for data in meshes() {
        let back = read(written(&data, "dat"));
        assert_close(&coordinates(&back), &coordinates(&data));
        assert_close(values(&back, "velocity"), values(&data, "velocity"));
        assert_eq!((back.time, back.mesh.dims()), (data.time, data.mesh.dims()));
        if matches!(data.mesh, Mesh::Unstructured { .. }) {
            assert_eq!(back.mesh.cells(), data.mesh.cells());
        }
    }
}

#[test]
fn a_name_is_never_a_formula() {
    let table = Dataset::table([Array::scalars("=1+1", vec![2.0]), Array::scalars("a,\"b\"", vec![f64::NAN])]);
    assert_eq!(written(&table, "csv"), b"'=1+1,\"a,\"\"b\"\"\"\n2,nan\n");
}

#[test]
fn a_refused_output_leaves_the_file_as_it_was() {
    let folder = Folder::new();
    let path = folder.file("out.vti", "earlier");
    assert_says(&write(&meshes()[1], &path).unwrap_err().to_string(), ".vtr");
    assert_eq!(std::fs::read(&path).unwrap(), b"earlier");
}

/// An image of 3 x 2 nodes whose array `a` counts from 0 to 5, in each way that an array can be stored.
pub(super) fn encodings() -> Vec<Vec<u8>> {
    let file = |root: &str, array: &str, inline: &str, tail: &[u8]| {
        let start = format!(
            r#"<VTKFile type="ImageData" {root}><ImageData><Piece Extent="0 2 0 1 0 0"><PointData>
            <DataArray Name="a" type="Int16" {array}>{inline}</DataArray></PointData></Piece></ImageData>"#
        );
        [start.as_bytes(), tail, b"</VTKFile>"].concat()
    };
    let data: Vec<u8> = (0..6i16).flat_map(i16::to_be_bytes).collect();
    let header = |sizes: &[usize]| sizes.iter().flat_map(|&size| (size as u32).to_be_bytes()).collect::<Vec<u8>>();
    let pack = |compressor: &str, mut block: &[u8]| {
        let mut packed = Vec::new();
        match compressor {
            "ZLib" => {
                flate2::write::ZlibEncoder::new(&mut packed, flate2::Compression::fast()).write_all(block).unwrap()
            }
            "LZ4" => packed = lz4_flex::block::compress(block),
            _ => lzma_rs::xz_compress(&mut block, &mut packed).unwrap(),
        }
        packed
    };
    let mut ways = vec![(String::new(), header(&[12]), data.clone())];
    for compressor in ["ZLib", "LZ4", "LZMA"] {
        let [a, b] = [&data[..8], &data[8..]].map(|block| pack(compressor, block));
        ways.push((
            format!(r#"compressor="vtk{compressor}DataCompressor""#),
            header(&[2, 8, 4, a.len(), b.len()]),
            [a, b].concat(),
        ));
    }
    let mut files = vec![file("", r#"format="ascii""#, "0 1 2\n3 4 5", b"")];
    for (compressor, header, data) in ways {
        let (root, encoded) =
            (format!(r#"byte_order="BigEndian" {compressor}"#), STANDARD.encode(&header) + &STANDARD.encode(&data));
        files.push(file(&root, r#"format="binary""#, &encoded, b""));
        for (encoding, bytes) in [("base64", encoded.into_bytes()), ("raw", [header, data].concat())] {
            let tail = [format!("<AppendedData encoding=\"{encoding}\">\n_").as_bytes(), &bytes, b"\n</AppendedData>"]
                .concat();
            files.push(file(&root, r#"format="appended" offset="0""#, "", &tail));
        }
    }
    files
}

#[test]
fn every_encoding_gives_the_same_array() {
    for bytes in encodings() {
        assert_eq!(values(&read(bytes), "a"), [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
    }
}

pub(super) const PIECES: &str = r#"<VTKFile type="ImageData">
    <ImageData Origin="0 5 0" Spacing="2 1 1" Direction="1 0 0 0 -1 0 0 0 1">
    <Piece Extent="2 3 0 1 0 0"><PointData><DataArray Name="a" type="Float32">1 2 4 5</DataArray></PointData></Piece>
    <Piece Extent="1 2 0 1 0 0"><PointData><DataArray Name="a" type="Float32">0 1 3 4</DataArray></PointData></Piece>
    </ImageData></VTKFile>"#;

#[test]
fn pieces_join_and_the_direction_turns_them() {
    let mirrored = read(PIECES);
    assert_eq!(mirrored.mesh.lattice().unwrap().axes().concat(), [2.0, 4.0, 6.0, 4.0, 5.0, 0.0]);
    assert_eq!(values(&mirrored, "a"), [3.0, 4.0, 5.0, 0.0, 1.0, 2.0]);
    let upright = read(PIECES.replace("1 0 0 0 -1 0", "0 -1 0 1 0 0"));
    assert_eq!(upright.mesh.lattice().unwrap().axes().concat(), [-1.0, 0.0, 7.0, 9.0, 11.0, 0.0]);
    assert_eq!(values(&upright, "a"), [3.0, 0.0, 4.0, 1.0, 5.0, 2.0]);
    let turned = read(PIECES.replace("1 0 0 0 -1 0", "0.6 -0.8 0 0.8 0.6 0"));
    assert_close(&coordinates(&turned)[15..], &[2.8, 10.4, 0.0]);
}

pub(super) const LEGACY: [&str; 2] = [
    "# vtk DataFile Version 2.0\n\nASCII\nDATASET POLYDATA\nPOINTS 3 float\n0 0 0 1 0 0 0 1 0\nPOLYGONS 1 4\n3 0 1 2\n\
     POINT_DATA 3\nSCALARS my%20p float\nLOOKUP_TABLE default\n4 5 nan\n",
    "# vtk DataFile Version 5.1\ntitle\nASCII\nDATASET UNSTRUCTURED_GRID\nFIELD FieldData 1\nnote 1 1 string\nan%20axis\n\n\
     POINTS 3 float\n0 0 0 1 0 0 0 1 0\nMETADATA\nINFORMATION 0\n\nCELLS 2 3\nOFFSETS vtktypeint64\n0 3\n\
     CONNECTIVITY vtktypeint64\n0 1 2\nCELL_TYPES 1\n5\nPOINT_DATA 3\nFIELD FieldData 1\nmy%20p 1 3 double\n4 5 nan\n",
];

#[test]
fn both_versions_of_legacy_ascii_are_read() {
    for data in LEGACY.map(read) {
        assert_eq!(data.mesh.cells().get(0), (CellKind::TRIANGLE, &[0, 1, 2][..]));
        assert_close(values(&data, "my p"), &[4.0, 5.0, f64::NAN]);
    }
    assert_eq!(read(LEGACY[1]).text("note"), Some("an axis"));
}

#[test]
fn velocity_is_made_whole_from_its_components() {
    let image = || Dataset::new(Mesh::Image(Lattice::uniform([2, 1, 1], [0.0; 3], [1.0; 3]).unwrap()));
    let apart = image().with(Array::scalars("Vy", vec![2.0, 4.0])).with(Array::scalars("Vx", vec![1.0, 3.0]));
    for data in [apart, image().with(Array::new("velocity", 2, vec![1.0, 2.0, 3.0, 4.0]))] {
        assert_eq!(values(&read(written(&data, "vti")), "velocity"), [1.0, 2.0, 0.0, 3.0, 4.0, 0.0]);
    }
}

/// Four nodes by two, and so three cells.
fn strip() -> Dataset {
    Dataset::new(Mesh::Image(Lattice::uniform([4, 2, 1], [0.0; 3], [1.0; 3]).unwrap()))
}

fn void_points(data: &Dataset, name: &str) -> Vec<usize> {
    let array = data.point_data.get(name).unwrap();
    (0..array.tuples()).filter(|point| array.values[point * array.components].is_nan()).collect()
}

#[test]
fn a_named_mark_voids_the_chosen_velocity_and_the_stresses() {
    let data = strip()
        .with(Array::new("first", 3, vec![1.0; 24]))
        .with(Array::new("second", 3, vec![2.0; 24]))
        .with(Array::new("reynolds_stress", 6, vec![3.0; 48]))
        .with(Array::scalars("mask", (0..8).map(|point| f64::from(point == 5)).collect()));
    let options = ReadOptions {
        columns: Some("invalid=mask".into()),
        chosen_arrays: vec![(names::VELOCITY, "second".into())],
        ..Default::default()
    };
    let (back, _) = attempt(written(&data, "vti"), &options).unwrap();
    assert_eq!(["first", "second", "reynolds_stress"].map(|name| void_points(&back, name)), [vec![], vec![5], vec![5]]);
}

#[test]
fn a_cell_that_is_marked_as_bad_reaches_no_point() {
    let mut data = strip();
    data.cell_data.set(Array::new("velocity", 3, [[50.0; 3], [1.0; 3], [1.0; 3]].concat()));
    data.cell_data.set(Array::scalars("ok", vec![0.0, 1.0, 1.0]));
    let options = ReadOptions { columns: Some("valid=ok".into()), ..Default::default() };
    let (back, _) = attempt(written(&data, "vti"), &options).unwrap();
    assert_eq!(void_points(&back, "velocity"), [0, 1, 4, 5]);
}

#[test]
fn an_array_for_each_component_makes_a_velocity_in_every_vtk_format() {
    let data = strip().with(Array::scalars("Vx", vec![1.0; 8])).with(Array::scalars("Vy", vec![2.0; 8]));
    for extension in ["vti", "vtk", "vtkhdf"] {
        assert_eq!(values(&read(written(&data, extension)), "velocity")[..3], [1.0, 2.0, 0.0], "{extension}");
    }
}
