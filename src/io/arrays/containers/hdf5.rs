//! HDF5, with what netCDF-4 and MATLAB 7.3 build on it.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::sync::Arc;

use hdf5_pure::{AttrValue, Dataset, Datatype, DatatypeByteOrder, File, Group, Object};

use super::cf;
use super::matlab::{DEEPEST, cell_path};
use super::stored::{Member, Scalar};
use crate::error::{Error, Result};
use crate::io::arrays::tree::{Attribute, Attributes, Entry, Slabs, Tree, child};
use crate::io::binary::product;
use crate::io::options::Context;
use crate::io::source;

/// The fewest bytes of a file that an object or a link to one takes.
const SMALLEST_OBJECT: usize = 8;
/// The memory that an open array takes, with its header and attributes, rounded up.
const OPEN_ARRAY: f64 = 2e3;
/// The most strings in an array that is kept as a text.
const MOST_STRINGS: usize = 1 << 20;

/// The signature may follow a block of the user's own, such as MATLAB's header.
pub(super) fn is_hdf5(head: &[u8]) -> bool {
    let mut starts = [0].into_iter().chain((9..16).map(|power| 1 << power));
    head.starts_with(b"MATLAB 7.3")
        || starts.any(|start| head.get(start..).is_some_and(|rest| rest.starts_with(b"\x89HDF\r\n\x1a\n")))
}

pub(super) fn open(path: &Path, context: Context) -> Result<Tree> {
    let file = File::open_streaming(path).map_err(damaged)?;
    let root = file.root();
    let marks = attributes(root.attrs());
    let format = if source::head(path)?.starts_with(b"MATLAB") {
        MATLAB
    } else if ["_NCProperties", "_nc3_strict"].iter().any(|mark| marks.0.contains_key(*mark)) {
        NETCDF
    } else {
        "HDF5"
    };
    let most_objects = source::size(path)? / SMALLEST_OBJECT;
    let mut walk = Walk { tree: Tree::new(format), dimensions: BTreeMap::new(), objects: 0, most_objects, context };
    walk.group(&root, "", 0)?;
    Ok(walk.tree)
}

const MATLAB: &str = "MATLAB 7.3";
const NETCDF: &str = "netCDF-4";

fn damaged(cause: hdf5_pure::Error) -> Error {
    Error::file(format!(
        "it is cut short or damaged, or uses a part of HDF5 that is not read ({cause}): if other programs open it, \
         copy it with 'h5repack -f GZIP=1'"
    ))
}

struct Walk<'a> {
    tree: Tree,
    /// The names of netCDF's dimensions, by their numbers.
    dimensions: BTreeMap<i64, String>,
    objects: usize,
    most_objects: usize,
    context: Context<'a>,
}

impl Walk<'_> {
    /// Counts an object, and says whether it lies near enough to the root to be listed.
    fn enters(&mut self, depth: usize) -> Result<bool> {
        self.objects += 1;
        if self.objects > self.most_objects {
            return Err(Error::file("its groups or cells contain each other in a circle"));
        }
        self.context.check_memory(OPEN_ARRAY * self.objects as f64)?;
        Ok(depth <= DEEPEST)
    }

    fn group(&mut self, group: &Group, path: &str, depth: usize) -> Result<()> {
        if !self.enters(depth)? {
            return Ok(());
        }
        let own = attributes(group.attrs());
        let is_struct = own.text("MATLAB_class") == "struct";
        if own.0.contains_key("MATLAB_sparse") {
            return Ok(());
        }
        self.tree.attributes.0.extend(own.0.into_iter().map(|(name, value)| (child(path, name), value)));
        let arrays = group.iter_datasets().map_err(damaged)?;
        let arrays: Vec<_> = arrays.map(|(name, array)| (name, attributes(array.attrs()), array)).collect();
        for (name, marks, _) in arrays.iter().filter(|(_, marks, _)| marks.text("CLASS") == "DIMENSION_SCALE") {
            self.dimensions.extend(marks.numbers("_Netcdf4Dimid").first().map(|&id| (id as i64, name.clone())));
        }
        for (name, marks, array) in arrays {
            // Each field of an array of structs is a list of references with no class of its own.
            if is_struct && marks.text("MATLAB_class").is_empty() && is_reference(&array) {
                self.cells(&array, path, Some(&name), depth)?;
            } else {
                self.array(array, marks, child(path, name), depth)?;
            }
        }
        // MATLAB keeps what its cells refer to in groups of its own, and PyTables its indices.
        let groups = group.iter_groups().map_err(damaged)?;
        for (name, inner) in groups.filter(|(name, _)| !name.starts_with('#') && !name.starts_with("_i_")) {
            self.group(&inner, &child(path, name), depth + 1)?;
        }
        Ok(())
    }

    fn cells(&mut self, references: &Dataset, path: &str, field: Option<&str>, depth: usize) -> Result<()> {
        let mut shape = shape(references)?;
        shape.reverse();
        self.context.check_memory(OPEN_ARRAY * product(shape.iter().copied()) as f64)?;
        for (index, object) in references.dereference().map_err(damaged)?.into_iter().enumerate() {
            let cell = cell_path(path, &shape, index);
            let path = field.map_or(cell.clone(), |field| child(&cell, field));
            match object {
                Object::Group(group) => self.group(&group, &path, depth + 1)?,
                Object::Dataset(array) => {
                    let marks = attributes(array.attrs());
                    self.array(*array, marks, path, depth + 1)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn array(&mut self, array: Dataset, marks: Attributes, path: String, depth: usize) -> Result<()> {
        let is_placeholder = ["MATLAB_empty", "MATLAB_object_decode"].iter().any(|mark| marks.0.contains_key(*mark))
            || marks.text("NAME").starts_with("This is a netCDF dimension but not");
        let Ok(datatype) = array.datatype() else { return Ok(()) };
        if !self.enters(depth)? || is_placeholder {
            return Ok(());
        }
        let count = product(shape(&array)?);
        match (marks.text("MATLAB_class"), &datatype) {
            ("cell", _) => self.cells(&array, &path, None, depth)?,
            ("char", _) if count <= MOST_STRINGS => {
                self.tree.add_text(path, String::from_utf16_lossy(&array.read_u16().map_err(damaged)?));
            }
            (_, Datatype::String { .. } | Datatype::VariableLength { is_string: true, .. }) => {
                if product([count, datatype.type_size() as usize]) <= 16 * MOST_STRINGS {
                    self.tree.add_text(path, array.read_string().unwrap_or_default().join("\0"));
                }
            }
            _ => self.numbers(array, &datatype, &marks, &path)?,
        }
        Ok(())
    }

    fn numbers(&mut self, array: Dataset, datatype: &Datatype, marks: &Attributes, path: &str) -> Result<()> {
        let stored = shape(&array)?;
        let record_size = datatype.type_size() as usize;
        let slab = product(stored.iter().skip(1).copied().chain([record_size]));
        let array = Arc::new(array);
        for member in members(datatype) {
            let path = member.path_in(path);
            let scalar = member.scalar;
            let mut shape = stored.clone();
            if shape.is_empty() && !member.shape.is_empty() {
                shape.push(1);
            }
            shape.extend(&member.shape);
            let array = array.clone();
            let slabs: Slabs = Box::new(move |rows, context| {
                context.check_memory(2.0 * product([rows.len(), slab]) as f64)?;
                member.decode(&array.read_raw_rows(rows.start as u64, rows.len() as u64).map_err(damaged)?, record_size)
            });
            let mut entry = Entry::new(path, shape, slabs);
            if self.tree.format == MATLAB {
                entry.shape.reverse();
                entry.is_column_major = true;
            }
            entry.dimensions =
                self.dimensions_of(marks).filter(|names| names.len() == entry.shape.len()).unwrap_or_default();
            entry.attributes = marks.clone();
            self.tree.add(cf::decoded(entry, scalar, self.tree.format == NETCDF));
        }
        Ok(())
    }

    fn dimensions_of(&self, marks: &Attributes) -> Option<Vec<String>> {
        let numbers = match marks.numbers("_Netcdf4Coordinates") {
            [] if marks.text("CLASS") == "DIMENSION_SCALE" => marks.numbers("_Netcdf4Dimid"),
            numbers => numbers,
        };
        if numbers.is_empty() {
            let labels = marks.text("DIMENSION_LABELS").split('\0');
            return labels.map(|label| (!label.is_empty()).then(|| label.into())).collect();
        }
        numbers.iter().map(|&id| self.dimensions.get(&(id as i64)).cloned()).collect()
    }
}

fn shape(array: &Dataset) -> Result<Vec<usize>> {
    Ok(array.shape().map_err(damaged)?.into_iter().map(|length| length as usize).collect())
}

fn is_reference(array: &Dataset) -> bool {
    matches!(array.datatype(), Ok(Datatype::Reference { .. }))
}

/// The parts of a type that are numbers.
fn members(datatype: &Datatype) -> Vec<Member> {
    let plain = |letter: char, size: u32, order: &DatatypeByteOrder| {
        let scalar = Scalar::of(letter, size as usize, matches!(order, DatatypeByteOrder::BigEndian));
        scalar.map(Member::plain).into_iter().collect()
    };
    match datatype {
        Datatype::FloatingPoint { size, byte_order, .. } => plain('f', *size, byte_order),
        Datatype::FixedPoint { size, byte_order, layout } if layout.signed => plain('i', *size, byte_order),
        Datatype::FixedPoint { size, byte_order, .. } | Datatype::BitField { size, byte_order, .. } => {
            plain('u', *size, byte_order)
        }
        Datatype::Enumeration { base_type, .. } => members(base_type),
        Datatype::Array { base_type, dimensions } => {
            let shape: Vec<usize> = dimensions.iter().map(|&length| length as usize).collect();
            let whole = members(base_type).into_iter().filter(|it| it.bytes() == base_type.type_size() as usize);
            whole.map(|member| Member { shape: [&shape[..], &member.shape].concat(), ..member }).collect()
        }
        Datatype::Compound { members: fields, .. } => {
            let within = |field: &hdf5_pure::CompoundMember| -> Vec<Member> {
                let placed = |member: Member| Member {
                    name: member.path_in(&field.name),
                    offset: member.offset.saturating_add(field.byte_offset as usize),
                    ..member
                };
                members(&field.datatype).into_iter().map(placed).collect()
            };
            fields.iter().flat_map(within).collect()
        }
        _ => Vec::new(),
    }
}

/// Several strings become one text, with zeros between.
fn attributes(stored: Result<HashMap<String, AttrValue>, hdf5_pure::Error>) -> Attributes {
    let attribute = |(name, value): (String, AttrValue)| {
        let text = value.as_strings().map(|strings| Attribute::Text(strings.join("\0")));
        let integers = || Some(Attribute::Integers(value.to_i64s()?.into_iter().map(|n| n as f64).collect()));
        Some((name, text.or_else(integers).or_else(|| value.to_f64s().map(Attribute::Reals))?))
    };
    Attributes(stored.into_iter().flatten().filter_map(attribute).collect())
}
