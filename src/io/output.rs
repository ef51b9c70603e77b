//! Writes a file in the format of its extension, whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::vtk::hdf_write::VtkHdfWriter;
use super::vtk::{legacy_write, poly_section, xml_write};
use super::{csv, tecplot};
use crate::data::{Array, Arrays, Buffer, Dataset, Frames, Layout, Mesh, Series, Storage, names};
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Silent};

/// The bytes that a cell takes while it is written: up to eight corners, as indices and again as a file's numbers.
const BYTES_PER_CELL: f64 = 160.0;
const WRITE_BUFFER: usize = 1 << 16;

/// How to make a file smaller. The default keeps everything, exactly.
#[derive(Clone, Debug, Default)]
pub(crate) struct WriteOptions {
    pub is_single_precision: bool,
    /// For the formats that can be.
    pub is_compressed: bool,
    /// The only arrays to write.
    pub arrays: Option<Vec<String>>,
}

impl WriteOptions {
    /// The dataset as it is to be stored. Times and ids say what a row is, so they stay, with all their digits.
    pub fn applied_to(&self, data: &Dataset) -> Result<Dataset> {
        if let Some(absent) = self.arrays.iter().flatten().find(|name| data.array(name).is_none()) {
            let known: Vec<&str> =
                data.point_data.iter().chain(data.cell_data.iter()).map(|array| &*array.name).collect();
            return Err(Error::parameter(format!(
                "output-arrays names '{absent}', but the result has '{}'",
                known.join("', '")
            )));
        }
        let stored = |array: &Array| match array.storage {
            _ if names::TIME.is_called(&array.name) || names::TRACK_ID.is_called(&array.name) => Some(array.clone()),
            _ if self.arrays.as_ref().is_some_and(|chosen| !chosen.contains(&array.name)) => None,
            Storage::Float64 if self.is_single_precision => Some(array.clone().stored_as(Storage::Float32)),
            _ => Some(array.clone()),
        };
        let all = |arrays: &Arrays| arrays.iter().filter_map(stored).collect();
        Ok(Dataset { point_data: all(&data.point_data), cell_data: all(&data.cell_data), ..data.clone() })
    }
}

pub(crate) fn is_compressible(path: &Path) -> bool {
    !matches!(extension_of(path).as_str(), "csv" | "dat" | "vtk")
}

/// The extension, without its dot, of the file that holds a mesh as it is.
pub(crate) fn extension_for(mesh: &Mesh) -> &'static str {
    own_extension(mesh.layout())
}

fn own_extension(layout: Layout) -> &'static str {
    match layout {
        Layout::Image { .. } => "vti",
        Layout::Rectilinear(_) => "vtr",
        Layout::Curvilinear(_) => "vts",
        Layout::Unstructured | Layout::SameAsInput => "vtu",
        Layout::Poly => "vtp",
        Layout::Table => "csv",
    }
}

fn extension_of(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Refuses an output whose format cannot hold such a mesh, so that no work is wasted on it.
pub(crate) fn check_format(layout: Layout, path: &Path) -> Result<()> {
    let extension = extension_of(path);
    let own = own_extension(layout);
    let is_volume = match layout {
        Layout::Image { dims, .. } | Layout::Rectilinear(dims) | Layout::Curvilinear(dims) => !dims.contains(&1),
        _ => false,
    };
    let holds: &[&str] = match extension.as_str() {
        "vti" => &["vti"],
        "vtr" => &["vti", "vtr"],
        "vts" => &["vti", "vtr", "vts"],
        "vtp" if is_volume => &[],
        "vtu" | "vtp" | "vtk" | "vtkhdf" => &["vti", "vtr", "vts", "vtu", "vtp"],
        "csv" | "dat" => &[own],
        _ => {
            return Err(Error::parameter(format!(
                "{}: the extension names no format that can be written: use .{own}, .vtkhdf, .vtk, .dat (Tecplot) or .csv",
                path.display()
            )));
        }
    };
    if holds.contains(&own) || layout == Layout::SameAsInput { Ok(()) } else { Err(misfit(path, own)) }
}

fn misfit(path: &Path, own: &str) -> Error {
    let what = match own {
        "vti" => "an image grid",
        "vtr" => "an unevenly spaced grid",
        "vts" => "a curvilinear grid",
        "vtu" => "an unstructured mesh",
        "vtp" => "scattered points, tracks or polygons (grid puts points on a grid)",
        _ => "a table with no positions",
    };
    Error::parameter(format!("{}: this format cannot hold {what}: name the output .{own}", path.display()))
}

pub(crate) fn write(data: &Dataset, path: &Path) -> Result<()> {
    write_as(data, path, &WriteOptions::default(), &Silent)
}

pub(crate) fn write_as(data: &Dataset, path: &Path, options: &WriteOptions, monitor: &dyn Monitor) -> Result<()> {
    data.validate()?;
    let layout = data.mesh.lattice().map_or(data.mesh.layout(), |lattice| Mesh::from_lattice(lattice.clone()).layout());
    check_format(layout, path)?;
    let extension = extension_of(path);
    if extension == "vtkhdf" {
        return write_series(&Frames::from(data.clone()), path, options, monitor);
    }
    let data = &options.applied_to(data)?;
    let remedy = format!("write .{}, or crop the data", own_extension(layout));
    monitor.check_memory(working_bytes(data, &extension), &format!("writing .{extension}"), &remedy)?;
    match extension.as_str() {
        "csv" => replace(path, |out| csv::write(data, out)),
        "dat" => replace(path, |out| tecplot::write::write(data, out, monitor)),
        "vtk" => replace(path, |out| legacy_write::write(data, out)),
        extension => {
            let mesh = recast(&data.mesh, extension).ok_or_else(|| misfit(path, own_extension(layout)))?;
            replace(path, |out| xml_write::write(&Dataset { mesh, ..data.clone() }, options.is_compressed, out))
        }
    }
}

/// Writes every frame into one VTKHDF file, holding one at a time.
pub(crate) fn write_series(
    series: &dyn Series,
    path: &Path,
    options: &WriteOptions,
    monitor: &dyn Monitor,
) -> Result<()> {
    let mut refusal = None;
    let written = replace_file(path, |out| {
        let mut file = VtkHdfWriter::new(out, series.frame_count(), options.is_compressed)?;
        for index in 0..series.frame_count() {
            let read = || {
                monitor.advance("writing", index as f64 / series.frame_count() as f64)?;
                options.applied_to(&series.frame(index)?)
            };
            let frame = read().map_err(|fault: Error| io::Error::other(refusal.insert(fault).to_string()))?;
            file.add(&frame)?;
        }
        file.finish()
    });
    refusal.map_or(written, Err)
}

/// The memory for the points and the cells that a format spells out.
fn working_bytes(data: &Dataset, extension: &str) -> f64 {
    let lists_points = data.mesh.lattice().is_some() && !matches!(extension, "vti" | "vtr" | "vtk");
    let lists_cells = match extension {
        "vtu" | "vtp" => true,
        "csv" | "dat" if data.cell_data.iter().len() > 0 => true,
        "csv" => false,
        _ => data.mesh.dims().is_none(),
    };
    let points = if lists_points { data.mesh.point_count() } else { 0 };
    let cells = if lists_cells { data.mesh.cell_count() } else { 0 };
    (3 * size_of::<f64>()) as f64 * points as f64 + BYTES_PER_CELL * cells as f64
}

/// The same points and cells as the type of a VTK extension, if it can hold them.
fn recast(mesh: &Mesh, extension: &str) -> Option<Mesh> {
    let points = || Buffer::from_vectors(mesh.points().into_owned());
    match extension {
        _ if extension == extension_for(mesh) => Some(mesh.clone()),
        "vti" => mesh.lattice().cloned().map(Mesh::Image),
        "vtr" => mesh.lattice().cloned().map(Mesh::Rectilinear),
        "vts" => mesh.dims().map(|dims| Mesh::Curvilinear { dims, points: points() }),
        "vtu" => Some(Mesh::Unstructured { points: points(), cells: mesh.cells() }),
        _ => {
            let cells = mesh.cells();
            let is_surface = cells.iter().all(|(kind, _)| poly_section(kind).is_some());
            is_surface.then(|| Mesh::Poly { points: points(), cells })
        }
    }
}

/// Writes beside the file and then takes its place, so that a failure leaves it as it was.
pub(super) fn replace(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    replace_file(path, |out| contents(out))
}

fn replace_file(path: &Path, contents: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if !folder.is_dir() {
        return Err(Error::file(format!("cannot write {}: there is no folder {}", path.display(), folder.display())));
    }
    let attempt = || -> io::Result<()> {
        // Made by hand, since a temporary file's usual permissions would hide the result from colleagues.
        let draft = tempfile::Builder::new().prefix(".barotrace-").make_in(folder, |draft| File::create_new(draft))?;
        let mut out = BufWriter::with_capacity(WRITE_BUFFER, draft.as_file());
        contents(&mut out)?;
        out.flush()?;
        drop(out);
        draft.persist(path)?;
        Ok(())
    };
    attempt().map_err(|cause| Error::file(format!("cannot write {}: {cause}", path.display())))
}
