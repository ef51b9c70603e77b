//! What OpenFOAM's arrays mean.

use super::{Array, Dataset, names};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::text::brief;

/// Arrays that no other program names so.
const SIGNATURES: [&str; 8] = ["UMean", "UPrime2Mean", "pMean", "nut", "nuTilda", "cellID", "patchID", "U_0"];
/// Arrays of its compressible and multiphase solvers, whose pressure is in pascals.
const WITH_DENSITY: [&str; 3] = ["rho", "thermo:rho", "alpha.water"];
/// Pressures that all pass this are absolute, which only a compressible solver's are, in pascals.
const LEAST_ABSOLUTE_PRESSURE: f64 = 1e4;

/// Says which velocity goes with the stresses, where there are two.
pub(crate) fn explain_velocity(data: &Dataset, chosen: Option<&str>, monitor: &dyn Monitor) {
    if data.array("U").is_none() || data.array("UPrime2Mean").is_none() {
        return;
    }
    match chosen.or(data.preferred(names::VELOCITY)) {
        Some("UMean") if chosen.is_none() => {
            monitor.note("UMean is taken as the velocity, since UPrime2Mean goes with it")
        }
        Some("U") if data.array("UMean").is_some() => monitor
            .warn("UPrime2Mean goes with UMean, not with U, which is one instant: choose UMean for the mean pressure"),
        _ => {}
    }
}

/// Gives a field `pressure` in pascals, where it only has the `p` of an incompressible solver, which is over the density.
pub(crate) fn convert_kinematic_pressure(data: &mut Dataset, monitor: &dyn Monitor) -> Result<()> {
    let has = |name: &&str| data.array(name).is_some();
    if has(&names::PRESSURE.name) || !has(&"p") || !["U", "UMean"].iter().any(has) || WITH_DENSITY.iter().any(has) {
        return Ok(());
    }
    let is_mean = data.preferred(names::VELOCITY).is_some() && has(&"pMean");
    let own = data.require(names::PRESSURE, Some(if is_mean { "pMean" } else { "p" }))?;
    if own.values.iter().all(|&pressure| pressure.is_nan() || pressure > LEAST_ABSOLUTE_PRESSURE) {
        return Ok(());
    }
    let is_confirmed = SIGNATURES.iter().any(has) || data.text("CasePath").is_some();
    match data.number(names::DENSITY) {
        Some(density) if is_confirmed => {
            let name = &own.name;
            monitor.note(&format!(
                "'{name}' is OpenFOAM's pressure over density, so it is multiplied by {}: give --pressure-array={name} if it is in Pa",
                brief(density)
            ));
            data.point_data.set(Array::scalars(names::PRESSURE.name, own.values.iter().map(|p| density * p).collect()));
        }
        Some(1.0) => {}
        _ => monitor.warn(
            "'p' is taken in Pa. If it is from an incompressible solver of OpenFOAM it is over the density, and so are \
             the loads; if not, give --pressure-array=p",
        ),
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::monitor::Silent;

    #[test]
    fn an_absolute_pressure_stays_in_pascals_although_it_has_gaps() {
        for (own, converted) in [(101_325.0, None), (3.0, Some(6.0))] {
            let mut data = Dataset::table([
                Array::scalars("p", vec![own, f64::NAN]),
                Array::new("U", 3, vec![0.0; 6]),
                Array::scalars("nut", vec![0.0; 2]),
            ]);
            data.set_number(names::DENSITY, 2.0);
            convert_kinematic_pressure(&mut data, &Silent).unwrap();
            assert_eq!(data.array("pressure").map(|pressure| pressure.values[0]), converted);
        }
    }
}
