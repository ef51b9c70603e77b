//! What a file's arrays hold, where their names are not the usual ones.

use super::loaded::Loaded;
use super::options::Context;
use super::sheet::{Column, from_components, warn_if_it_marks};
use crate::data::names::{self, Quantity};
use crate::data::{Array, Dataset, openfoam};
use crate::error::{Error, Result};

/// Parts of the names of vectors that are not velocities.
const OTHER_VECTORS: [&str; 23] = [
    "normal",
    "tangent",
    "grad",
    "force",
    "forcing",
    "vort",
    "omega",
    "curl",
    "acc",
    "colo",
    "rgb",
    "coord",
    "position",
    "point",
    "cent",
    "error",
    "uncertainty",
    "std",
    "rms",
    "stress",
    "shear",
    "traction",
    "smoothed",
];

/// The field that every filter's output has. Its arrays are all named for what they hold.
const OWN_MARK: &str = "barotrace_version";

const SCALAR: Quantity = Quantity { name: "a component or a mark", aliases: &[], components: 1 };

/// Finds the velocity, and says what was assumed.
pub(super) fn interpreted(mut loaded: Loaded, context: Context) -> Result<Loaded> {
    loaded.units.named.extend(context.options.chosen_arrays.iter().cloned());
    // Other formats are tables, whose columns have been named already.
    let is_vtk = loaded.format.starts_with("VTK");
    let mapping = context.options.columns.as_deref().filter(|_| is_vtk);
    let mut marks = Vec::new();
    if let Some(mapping) = mapping {
        marks = name_arrays(mapping, &mut loaded, context)?;
    }
    if loaded.data.text(OWN_MARK).is_none() {
        adopt_only_vector(&mut loaded, context);
        openfoam::explain_velocity(&loaded.data, chosen_velocity(&loaded), context.monitor);
        if is_vtk && marks.is_empty() {
            warn_of_marks(&loaded.data, context);
        }
    }
    marks.iter().try_for_each(|failures| void(&mut loaded, failures))?;
    Ok(loaded)
}

fn chosen_velocity(loaded: &Loaded) -> Option<&str> {
    loaded.units.named.iter().find(|(quantity, _)| quantity.name == names::VELOCITY.name).map(|(_, name)| name.as_str())
}

/// The vectors that may be velocities, for all that their names tell.
pub(super) fn unknown_vectors<'a>(data: &'a Dataset, named: &[(Quantity, String)]) -> Vec<&'a str> {
    let is_unknown = |array: &&Array| {
        let name = array.name.to_lowercase();
        matches!(array.components, 2 | 3)
            && !names::ACCELERATION.is_called(&name)
            && !OTHER_VECTORS.iter().any(|part| name.contains(part))
            && named.iter().all(|(_, known)| *known != array.name)
    };
    let mut found: Vec<&str> =
        data.point_data.iter().chain(data.cell_data.iter()).filter(is_unknown).map(|a| &*a.name).collect();
    found.sort_unstable();
    found.dedup();
    found
}

fn adopt_only_vector(loaded: &mut Loaded, Context { options, monitor }: Context) {
    let data = &loaded.data;
    if chosen_velocity(loaded).is_some()
        || data.has(names::VELOCITY)
        || data.point_data.get(names::VELOCITY.name).is_some()
    {
        return;
    }
    let [only] = unknown_vectors(data, &loaded.units.named)[..] else { return };
    // A wall's only vector may as well be its displacement.
    if !options.is_further_input || only.to_lowercase().contains("veloc") {
        monitor.note(&format!("'{only}' is the only vector array, and is taken as the velocity"));
        let only = only.to_string();
        // It is there, and is a vector.
        let _ = adopt(loaded, names::VELOCITY, &only);
    }
}

/// Lets an array be found as a quantity. It keeps its own name too.
fn adopt(loaded: &mut Loaded, quantity: Quantity, name: &str) -> Result<()> {
    let array = loaded.data.require(quantity, Some(name))?;
    loaded.data.point_data.set(Array { name: quantity.name.into(), ..array });
    loaded.units.named.push((quantity, name.into()));
    Ok(())
}

/// Applies pairs such as "velocity=U_raw", and returns the [`failures`] of each mark that they name.
fn name_arrays(mapping: &str, loaded: &mut Loaded, context: Context) -> Result<Vec<Array>> {
    let mut marks = Vec::new();
    let mut components = [None, None, None];
    for entry in mapping.split(',') {
        let (role, name) = entry.split_once('=').map_or(("", entry), |(role, name)| (role.trim(), name.trim()));
        let scalar = || loaded.data.require(SCALAR, Some(name));
        match role {
            "velocity" => adopt(loaded, names::VELOCITY, name)?,
            "acceleration" => adopt(loaded, names::ACCELERATION, name)?,
            "reynolds_stress" => adopt(loaded, names::REYNOLDS_STRESS, name)?,
            "u" => components[0] = Some(scalar()?),
            "v" => components[1] = Some(scalar()?),
            "w" => components[2] = Some(scalar()?),
            "valid" => marks.push(failures(&loaded.data, name, |mark| mark > 0.0)?),
            "invalid" => marks.push(failures(&loaded.data, name, |mark| mark == 0.0)?),
            _ => context.monitor.warn(&format!(
                "'{entry}' in columns is not used: in a VTK file it can assign velocity, u, v, w, acceleration, \
                 reynolds_stress, valid and invalid"
            )),
        }
    }
    if components.iter().any(Option::is_some) {
        loaded.data.point_data.set(from_components(components.each_ref().map(Option::as_ref)));
    }
    Ok(marks)
}

/// An array that is zero at the points that a mark passes. A bad cell spoils the mean at each of its corners.
fn failures(data: &Dataset, name: &str, is_valid: fn(f64) -> bool) -> Result<Array> {
    let mut judged = data.clone();
    for arrays in [&mut judged.point_data, &mut judged.cell_data] {
        if let Some(marks) = arrays.remove(name) {
            let values: Vec<f64> = marks.values.iter().map(|&mark| f64::from(!is_valid(mark))).collect();
            arrays.set(Array::new(name, marks.components, values));
        }
    }
    judged.require(SCALAR, Some(name))
}

/// Voids the velocity with its stresses and its uncertainty, under their usual names and under those that were chosen.
fn void(Loaded { data, units, .. }: &mut Loaded, failures: &Array) -> Result<()> {
    let arrays_of = |quantity: Quantity| -> Vec<Array> {
        let chosen = units.named.iter().filter(|(held, _)| held.name == quantity.name).map(|(_, name)| Some(&**name));
        // A chosen array that is not there is reported by the filter that wants it.
        chosen.chain([None]).filter_map(|name| data.find(quantity, name).ok()?).collect()
    };
    let arrays = [names::VELOCITY, names::REYNOLDS_STRESS, names::VELOCITY_UNCERTAINTY].map(arrays_of);
    if arrays[0].is_empty() {
        return Err(Error::parameter(
            "columns names marks of validity, but there is no velocity: name it too, as in velocity=NAME",
        ));
    }
    for array in arrays.into_iter().flatten() {
        let mut values = array.values.to_vec();
        for (tuple, _) in values.chunks_mut(array.components).zip(&*failures.values).filter(|(_, bad)| **bad != 0.0) {
            tuple.fill(f64::NAN);
        }
        data.point_data.set(array.with_gaps(values));
    }
    Ok(())
}

fn warn_of_marks(data: &Dataset, context: Context) {
    let mut scalars = data.point_data.iter().filter(|array| array.components == 1).peekable();
    let Some(Ok(Some(velocity))) = scalars.peek().map(|_| data.find(names::VELOCITY, None)) else { return };
    let vectors = velocity.values.as_vectors();
    for array in scalars {
        let is_valid = |point: usize| vectors[point].is_finite();
        warn_if_it_marks("array", &Column::new(&array.name, Vec::new()), &array.values, is_valid, context.monitor);
    }
}
