//! ndarray and vtkio, in and out of the Rust API, and vtkio as a second reader of what the program writes.

use std::sync::Arc;

use barotrace::ndarray::{Array2, Array4, ShapeBuilder};
use barotrace::vtkio::{Vtk, model};
use barotrace::{Array, CellKind, Cells, Dataset, Lattice, Mesh, Storage};

use crate::support::{Folder, image, points, sampled, values};

#[test]
fn views_index_by_node_and_copy_nothing() {
    let data = sampled(image([4, 3, 2], [0.0; 3], [3.0, 2.0, 1.0]), "position", |point| point);
    let Mesh::Image(lattice) = &data.mesh else { unreachable!() };
    let array = data.point_data.get("position").unwrap();
    let view = lattice.view(array).unwrap();
    assert_eq!(view, Array4::from_shape_fn((4, 3, 2, 3), |(i, j, k, c)| [i, j, k][c] as f64));
    assert_eq!((view.as_ptr(), array.rows().as_ptr()), (array.values.as_ptr(), array.values.as_ptr()));
    assert_eq!(*lattice.array("copy", &view.to_owned()).unwrap().values, *array.values);
    assert!(lattice.array("turned", view.permuted_axes([1, 0, 2, 3])).is_err());
    assert!(lattice.view(&Array::new("long", 1, vec![0.0; 25])).is_err());
    let by_columns = Array2::from_shape_vec((2, 2).f(), vec![1.0, 2.0, 3.0, 4.0]).unwrap();
    assert_eq!(*Array::from_rows("a", &by_columns).values, [1.0, 3.0, 2.0, 4.0]);
}

fn velocity([x, y, z]: [f64; 3]) -> [f64; 3] {
    [x + 2.0 * y, x * y, z - 1.0]
}

#[test]
fn every_mesh_comes_back_from_vtkio_as_it_was() {
    let corners = || (0..18).map(|i| f64::from(i * i) / 7.0).collect::<Vec<_>>().into();
    let one = |kind: CellKind| {
        let mut cells = Cells::default();
        cells.push(kind, [1, 2, 3, 5]);
        Arc::new(cells)
    };
    for mesh in [
        Mesh::Image(Lattice::uniform([3, 2, 2], [1.0; 3], [0.25; 3]).unwrap()),
        Mesh::Image(Lattice::uniform([3, 2, 1], [1000.1; 3], [1e-5; 3]).unwrap()),
        Mesh::Rectilinear(Lattice::new([vec![0.0, 1.0, 3.5], vec![0.0, 2.0], vec![7.0]]).unwrap()),
        Mesh::Curvilinear { dims: [3, 2, 1], points: corners() },
        Mesh::Unstructured { points: corners(), cells: one(CellKind::TETRA) },
        Mesh::Poly { points: corners(), cells: one(CellKind::QUAD) },
        Mesh::Poly { points: corners(), cells: Arc::default() },
    ] {
        let ids = Array::new("id", 1, vec![3.0; mesh.point_count()]).stored_as(Storage::Int64);
        let data = sampled(Dataset::new(mesh), "velocity", velocity).with(ids);
        let back = Dataset::try_from(model::DataSet::try_from(&data).unwrap()).unwrap();
        assert_eq!(format!("{back:?}"), format!("{data:?}"));
        assert_eq!((points(&back), values(&back, "velocity")), (points(&data), values(&data, "velocity")));
    }
}

#[test]
fn vtkio_reads_what_the_program_writes() {
    let folder = Folder::new();
    let row = |[x, y, z]: [f64; 3]| format!("{x},{y},{z},{}\n", velocity([x, y, z]).map(|u| u.to_string()).join(","));
    let nodes = points(&image([5, 3, 1], [0.0; 3], [1.0; 3]));
    folder
        .write("flow.csv", format!("x [m],y [m],z [m],u,v,w\n{}", nodes.iter().copied().map(row).collect::<String>()));
    // vtkio refuses a legacy file that has field data, so that one is written from a table with no units.
    folder.write("bare.csv", std::fs::read_to_string(folder.path("flow.csv")).unwrap().replace(" [m]", ""));
    for extension in ["vti", "vtr", "vts", "vtu", "vtp", "vtk"] {
        let input = if extension == "vtk" { "bare.csv" } else { "flow.csv" };
        folder.run(&format!("convert {input} --output=out.{extension}"));
        let file = Vtk::import(folder.path(&format!("out.{extension}")))
            .unwrap_or_else(|fault| panic!("{extension}: {fault:?}"));
        let data = Dataset::try_from(file.data).unwrap();
        assert_eq!(points(&data), nodes, "{extension}");
        assert_eq!(values(&data, "velocity"), nodes.iter().copied().flat_map(velocity).collect::<Vec<_>>());
    }
}
