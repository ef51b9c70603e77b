//! Datasets, in and out.

use std::ffi::{CString, c_char};
use std::mem::MaybeUninit;
use std::sync::OnceLock;

use super::loan::{BarotraceBuffer, Loan, lend};
use super::mesh::{BarotraceMesh, FlatCells};
use super::monitor::Listener;
use super::pointers::{self, c_string, give, required, slice, text};
use super::relay::Line;
use super::status::{BarotraceStatus, entry, free};
use super::vtk::{in_vtk_order, without_cloud_cell};
use crate::data::{Array, Buffer, Dataset, Field, Mesh, Piece, Storage, join};
use crate::error::{Error, Result};

/// An array's place: a tuple for each point, or for each row of a table.
pub const BAROTRACE_POINTS: u32 = 0;
/// An array's place: a tuple for each cell.
pub const BAROTRACE_CELLS: u32 = 1;
/// An array's place: numbers or text about the whole.
pub const BAROTRACE_FIELD: u32 = 2;
/// An array's place: the x, y and z of each point.
pub const BAROTRACE_POSITIONS: u32 = 3;

/// A type to store an array as: double precision.
pub const BAROTRACE_FLOAT64: u32 = 0;
/// A type to store an array as: single precision.
pub const BAROTRACE_FLOAT32: u32 = 1;
/// A type to store an array as: whole numbers.
pub const BAROTRACE_INT64: u32 = 2;
/// A type to store an array as: whole numbers from 0 to 255.
pub const BAROTRACE_UINT8: u32 = 3;

const STORAGES: [(u32, Storage); 4] = [
    (BAROTRACE_FLOAT64, Storage::Float64),
    (BAROTRACE_FLOAT32, Storage::Float32),
    (BAROTRACE_INT64, Storage::Int64),
    (BAROTRACE_UINT8, Storage::UInt8),
];

/// Named tuples of numbers, one after another. NaN means no value.
#[repr(C)]
pub struct BarotraceArray {
    pub name: *const c_char,
    pub place: u32,
    /// The type that it has in a file. In memory every array is of doubles.
    pub storage: u32,
    pub components: usize,
    pub buffer: BarotraceBuffer,
    /// A field's words, in place of numbers; else null.
    pub text: *const c_char,
}

/// An array with the strings that C is shown.
struct Listed {
    array: Array,
    place: u32,
    name: CString,
    text: Option<CString>,
}

/// A grid, mesh, surface, table or set of tracks at one time. It never changes, so threads may share it.
pub struct BarotraceDataset {
    data: Dataset,
    first_node: [i64; 3],
    cells: OnceLock<FlatCells>,
    arrays: OnceLock<Vec<Listed>>,
}

impl BarotraceDataset {
    fn handle(data: Dataset, first_node: [i64; 3]) -> *mut Self {
        Box::into_raw(Box::new(Self { data, first_node, cells: OnceLock::new(), arrays: OnceLock::new() }))
    }

    pub(super) fn from_result(data: Dataset) -> *mut Self {
        Self::handle(in_vtk_order(data), [0; 3])
    }

    /// # Safety
    /// `handle` is null, or a dataset of ours that nobody else will use or free.
    pub(super) unsafe fn take(handle: *mut Self) -> Option<Dataset> {
        // SAFETY: every handle is a box, and this one is ours.
        (!handle.is_null()).then(|| unsafe { Box::from_raw(handle) }.data)
    }

    fn arrays(&self) -> &[Listed] {
        let listed = |place, array: &Array, text: Option<&str>| Listed {
            array: array.clone(),
            place,
            name: c_string(&array.name),
            text: text.map(c_string),
        };
        self.arrays.get_or_init(|| {
            let mut all = Vec::new();
            if let Mesh::Curvilinear { points, .. } | Mesh::Unstructured { points, .. } | Mesh::Poly { points, .. } =
                &self.data.mesh
            {
                all.push(listed(BAROTRACE_POSITIONS, &Array::new("Points", 3, points.clone()), None));
            }
            all.extend(self.data.point_data.iter().map(|array| listed(BAROTRACE_POINTS, array, None)));
            all.extend(self.data.cell_data.iter().map(|array| listed(BAROTRACE_CELLS, array, None)));
            all.extend(self.data.fields.iter().map(|(name, field)| match field {
                Field::Numbers(numbers) => listed(BAROTRACE_FIELD, &Array::scalars(name, numbers.clone()), None),
                Field::Text(words) => listed(BAROTRACE_FIELD, &Array::scalars(name, Vec::new()), Some(words)),
            }));
            all
        })
    }
}

/// # Safety
/// The members of the mesh and of the arrays are as their comments say.
unsafe fn assemble(mesh: &BarotraceMesh, arrays: Vec<(&BarotraceArray, Loan)>) -> Result<Dataset> {
    let mut data = Dataset::new(Mesh::Table { rows: 0 });
    let mut points = Buffer::from(Vec::new());
    for (given, loan) in arrays {
        let values = loan.into_buffer()?;
        if given.place == BAROTRACE_POSITIONS {
            if values.len() % 3 != 0 {
                return Err(Error::input("the positions must have three numbers for each point"));
            }
            points = values;
            continue;
        }
        // SAFETY: the name is a C string.
        let name = unsafe { text(given.name, "an array's name") }?;
        let storage = STORAGES.iter().find(|(number, _)| *number == given.storage);
        let storage = storage.ok_or_else(|| Error::parameter(format!("array '{name}' has an unknown storage")))?.1;
        let array = Array::new(&name, given.components, values).stored_as(storage);
        match given.place {
            BAROTRACE_POINTS => data.point_data.set(array),
            BAROTRACE_CELLS => data.cell_data.set(array),
            BAROTRACE_FIELD if given.text.is_null() => {
                data.fields.insert(name, Field::Numbers(array.values.to_vec()));
            }
            // SAFETY: the text is a C string.
            BAROTRACE_FIELD => data.set_text(&name, unsafe { text(given.text, "text") }?),
            _ => return Err(Error::parameter(format!("array '{name}' has an unknown place"))),
        }
    }
    // SAFETY: the caller vouches for the mesh.
    data.mesh = unsafe { mesh.to_mesh(points) }?;
    data.validate().map(|()| without_cloud_cell(data).without_hidden_values())
}

/// Makes a dataset at a time, or at NaN for none. It takes the arrays' buffers even if it fails, and copies the rest.
/// Points and cells that `vtkGhostType` hides or `vtkValidPointMask` marks as invalid have no values.
///
/// # Safety
/// There are `array_count` arrays. Their members and the mesh's are as their comments say.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_dataset_new(
    mesh: Option<&BarotraceMesh>,
    arrays: *const BarotraceArray,
    array_count: usize,
    time: f64,
    dataset: Option<&mut MaybeUninit<*mut BarotraceDataset>>,
) -> BarotraceStatus {
    // SAFETY: the caller vouches for the list, the buffers, the strings and the mesh. Each buffer makes one loan.
    entry(|| unsafe {
        let loans = slice(arrays, array_count, "arrays")?.iter().map(|one| (one, Loan::new(one.buffer))).collect();
        give(dataset, || {
            let mesh = required(mesh, "the mesh")?;
            let data = Dataset { time: time.is_finite().then_some(time), ..assemble(mesh, loans)? };
            Ok(BarotraceDataset::handle(data, mesh.first_node))
        })
    })
}

/// Shows a dataset's mesh, its number of arrays and its time, NaN for none. Any of the three may be null. The mesh's
/// pointers last as long as the dataset.
#[unsafe(no_mangle)]
pub extern "C" fn barotrace_dataset_view(
    dataset: Option<&BarotraceDataset>,
    mesh: Option<&mut MaybeUninit<BarotraceMesh>>,
    array_count: Option<&mut MaybeUninit<usize>>,
    time: Option<&mut MaybeUninit<f64>>,
) -> BarotraceStatus {
    entry(|| {
        let dataset @ BarotraceDataset { data, first_node, cells, .. } = required(dataset, "the dataset")?;
        mesh.map(|out| out.write(cells.get_or_init(|| FlatCells::of(&data.mesh)).view(&data.mesh, *first_node)));
        array_count.map(|out| out.write(dataset.arrays().len()));
        time.map(|out| out.write(data.time.unwrap_or(f64::NAN)));
        Ok(())
    })
}

/// Gives one of a dataset's arrays. Its strings last as long as the dataset, and its buffer until the caller releases
/// it. An array that a filter passed through still has the address that it came in with. One that is stored as whole
/// numbers has no NaN.
#[unsafe(no_mangle)]
pub extern "C" fn barotrace_dataset_array(
    dataset: Option<&BarotraceDataset>,
    index: usize,
    array: Option<&mut MaybeUninit<BarotraceArray>>,
) -> BarotraceStatus {
    let make = || {
        let listed = required(dataset, "the dataset")?.arrays().get(index);
        let Listed { array, place, name, text } =
            listed.ok_or_else(|| Error::parameter(format!("the dataset has no array {index}")))?;
        let is_whole = matches!(array.storage, Storage::Int64 | Storage::UInt8);
        let fits = !is_whole || array.values.iter().all(|value| value.is_finite());
        let storage = STORAGES.iter().find(|(_, kind)| *kind == array.storage && fits);
        Ok(BarotraceArray {
            name: name.as_ptr(),
            place: *place,
            storage: storage.map_or(BAROTRACE_FLOAT64, |pair| pair.0),
            components: array.components,
            buffer: lend(&array.values),
            text: text.as_ref().map_or(std::ptr::null(), |text| text.as_ptr()),
        })
    };
    entry(|| give(array, make))
}

/// Joins the blocks or partitions of one dataset. Grids that fit together make a grid; otherwise the points that pieces
/// share are merged. Ghost cells are left out, and an array is NaN where a piece lacks it.
///
/// # Safety
/// There are `piece_count` pieces, none of them freed. `dataset` can be written, and may be one of their places.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_dataset_join(
    pieces: *const *const BarotraceDataset,
    piece_count: usize,
    dataset: *mut *mut BarotraceDataset,
) -> BarotraceStatus {
    entry(|| {
        let piece = |handle: &*const BarotraceDataset| {
            // SAFETY: a piece is a live dataset.
            let BarotraceDataset { data, first_node, .. } = required(unsafe { handle.as_ref() }, "a piece")?;
            Ok(Piece { data, first_node: *first_node })
        };
        // SAFETY: there are `piece_count` of them.
        let whole = join(unsafe { slice(pieces, piece_count, "pieces") }?.iter().map(piece).collect::<Result<_>>()?)?;
        // SAFETY: it can be written, and the list is no longer read.
        give(unsafe { dataset.cast::<MaybeUninit<_>>().as_mut() }, || Ok(BarotraceDataset::from_result(whole)))
    })
}

/// Writes a dataset, whole or not at all, in the format that the path's extension names.
///
/// # Safety
/// `path` is a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_dataset_write(
    dataset: Option<&BarotraceDataset>,
    path: *const c_char,
) -> BarotraceStatus {
    entry(|| {
        let data = &required(dataset, "the dataset")?.data;
        // SAFETY: it is a C string.
        let path = unsafe { pointers::path(path) }?;
        Line::default().attend(&Listener::default(), |_| crate::io::write(data, &path))
    })
}

/// Frees a dataset, or nothing for null.
#[unsafe(no_mangle)]
pub extern "C" fn barotrace_dataset_free(dataset: Option<Box<BarotraceDataset>>) {
    free(dataset);
}
