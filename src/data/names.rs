//! The names of the arrays and fields that filters share, and the other names that they are found under.

pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];

/// A physical quantity held in a point array.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Quantity {
    /// The name that barotrace writes.
    pub name: &'static str,
    /// Other usual names, matched in any letter case.
    pub aliases: &'static [&'static str],
    /// 1 for a scalar, 3 for a vector, 6 for a symmetric tensor in VTK's order: xx, yy, zz, xy, yz, xz.
    pub components: usize,
}

impl Quantity {
    /// Whether an array of this name is taken to hold it.
    pub fn is_called(&self, name: &str) -> bool {
        std::iter::once(&self.name).chain(self.aliases).any(|known| known.eq_ignore_ascii_case(name))
    }
}

const fn quantity(name: &'static str, components: usize, aliases: &'static [&'static str]) -> Quantity {
    Quantity { name, aliases, components }
}

pub(crate) const VELOCITY: Quantity = quantity("velocity", 3, &["u", "v", "vel", "uvw", "velocities", "umean"]);
pub(crate) const ACCELERATION: Quantity = quantity("acceleration", 3, &["a", "acc", "accel", "material_acceleration"]);
pub(crate) const VORTICITY: Quantity = quantity("vorticity", 3, &[]);
pub(crate) const PRESSURE: Quantity = quantity("pressure", 1, &["p"]);
pub(crate) const PRESSURE_GRADIENT: Quantity = quantity("pressure_gradient", 3, &["grad_p", "gradp", "grad(p)"]);
pub(crate) const PRESSURE_UNCERTAINTY: Quantity = quantity("pressure_uncertainty", 1, &[]);
pub(crate) const VELOCITY_UNCERTAINTY: Quantity = quantity("velocity_uncertainty", 3, &[]);
pub(crate) const REYNOLDS_STRESS: Quantity = quantity("reynolds_stress", 6, &["uprime2mean", "reynoldsstress"]);
pub(crate) const LOCAL_DENSITY: Quantity = quantity("density", 1, &[]);
pub(crate) const TRACK_ID: Quantity = quantity("track_id", 1, &["trackid", "track", "particle_id", "particleid", "id"]);
pub(crate) const TIME: Quantity = quantity("time", 1, &["t"]);

/// Point array: pressure over the free stream's dynamic pressure.
pub(crate) const PRESSURE_COEFFICIENT: &str = "pressure_coefficient";
/// Point array: equally likely errors of `pressure`, one a component, which keep its spatial correlation.
pub(crate) const PRESSURE_ERROR_SAMPLES: &str = "pressure_error_samples";

/// Point array: the r.m.s., over a node's edges, of the measured pressure gradient less the fitted one.
pub(crate) const GRADIENT_MISFIT: &str = "gradient_misfit";
/// Point array of a compressible flow.
pub(crate) const MACH_NUMBER: &str = "mach_number";
/// Column of a table of taps: their own readings.
pub(crate) const MEASURED_PRESSURE: &str = "measured_pressure";
/// Point array of a wall: its unit normal, into the fluid.
pub(crate) const NORMAL: &str = "normal";
/// Point arrays of an outline: the length along it, the share of its chord, and 1 on its upper side or -1 on its lower.
pub(crate) const ARC_LENGTH: &str = "arc_length";
pub(crate) const X_OVER_C: &str = "x_over_c";
pub(crate) const SIDE: &str = "side";

/// Text field: the source that a result's pressure came from.
pub(crate) const PRESSURE_SOURCE: &str = "pressure_source";
/// Number field: the uniform force per unit mass that a result's pressure holds.
pub(crate) const BODY_FORCE: &str = "body_force";
/// Text field: the array of further force that it holds.
pub(crate) const BODY_FORCE_ARRAY: &str = "body_force_array";
/// Point array: one standard deviation of each component of `acceleration`.
pub(crate) const ACCELERATION_UNCERTAINTY: &str = "acceleration_uncertainty";

/// Number field: the r.m.s. of the pressure's whole error. Those of its parts have a further word.
pub(crate) const PRESSURE_ERROR: &str = "pressure_error";
/// Number field: the distance over which the errors of a gridded field are alike.
pub(crate) const ERROR_CORRELATION_LENGTH: &str = "error_correlation_length";
/// Text field: what fixed the pressure's constant, if anything.
pub(crate) const PRESSURE_REFERENCE: &str = "pressure_reference";
/// Text field: "m" or "pixel". Absent where the file does not say.
pub(crate) const LENGTH_UNIT: &str = "length_unit";
/// Text field: "s", or "frame" where times only count the frames. Absent where the file does not say.
pub(crate) const TIME_UNIT: &str = "time_unit";
/// Number field: the frames a second that the times were made from, if they were.
pub(crate) const FRAME_RATE: &str = "frame_rate";
/// Text field of a grid fitted to a wall: the face that lies on it, such as "j-min".
pub(crate) const WALL_FACE: &str = "wall_face";
/// Text field of a field measured beside a wall: "no-slip", "slip" or "none".
pub(crate) const WALL_CONDITION: &str = "wall_condition";
/// Text field of a wall that follows from the data: "floor" or "mask".
pub(crate) const WALL_FROM_DATA: &str = "wall_from_data";
/// Text field of a wall that was fitted to the data's mask: how it was moved.
pub(crate) const WALL_FIT: &str = "wall_fit";
/// Number field of a part of a record: the time from the record's first frame to the part's.
pub(crate) const TIME_SKIPPED: &str = "time_skipped";
/// Number field of phase averages: the time after which they repeat.
pub(crate) const PERIOD: &str = "period";
/// Number field: the fluid's density.
pub(crate) const DENSITY: &str = "density";
/// Number field: the fluid's dynamic viscosity.
pub(crate) const VISCOSITY: &str = "viscosity";
