//! Velocity signals at fixed places.

use std::collections::BTreeMap;

use glam::DVec3;

use crate::error::{Error, Result};
use crate::monitor::Monitor;

/// The fewest samples that make a signal.
const FEWEST_SAMPLES: usize = 16;
/// Three components, and a copy of each while the tones are fitted.
const BYTES_A_SAMPLE: f64 = 48.0;

/// One component of the velocity at one probe.
#[derive(Clone)]
pub(super) struct Channel {
    pub position: DVec3,
    pub component: usize,
    /// At each time of the record, less their mean. NaN where the probe has no sample.
    pub values: Vec<f64>,
    pub mean: f64,
}

#[derive(Clone)]
pub(crate) struct Probes {
    /// Every time at which a probe has a reading, ascending.
    pub times: Vec<f64>,
    pub(super) channels: Vec<Channel>,
}

impl Probes {
    /// From rows in any order. A component that never changes was not measured, and is left out.
    pub fn new(positions: &[DVec3], times: &[f64], velocities: &[DVec3], monitor: &dyn Monitor) -> Result<Self> {
        let mut rows_at: BTreeMap<[u64; 3], Vec<usize>> = BTreeMap::new();
        for row in (0..positions.len()).filter(|&row| positions[row].is_finite() && times[row].is_finite()) {
            rows_at.entry(positions[row].to_array().map(|x| (x + 0.0).to_bits())).or_default().push(row);
        }
        let mut instants: Vec<f64> = rows_at.values().flatten().map(|&row| times[row]).collect();
        instants.sort_by(f64::total_cmp);
        instants.dedup();
        rows_at.retain(|_, rows| rows.len() >= FEWEST_SAMPLES);
        monitor.check_memory(
            BYTES_A_SAMPLE * (rows_at.len() * instants.len()) as f64,
            "the probes' record",
            "use fewer probes",
        )?;
        let channel = |rows: &Vec<usize>, component: usize| {
            let mut values = vec![f64::NAN; instants.len()];
            for &row in rows.iter().filter(|&&row| velocities[row][component].is_finite()) {
                values[instants.partition_point(|&time| time < times[row])] = velocities[row][component];
            }
            let known: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
            let mean = known.iter().sum::<f64>() / known.len() as f64;
            values.iter_mut().for_each(|value| *value -= mean);
            let is_signal = known.len() >= FEWEST_SAMPLES && known.iter().any(|&value| value != known[0]);
            is_signal.then(|| Channel { position: positions[rows[0]], component, values, mean })
        };
        let channels: Vec<Channel> =
            rows_at.values().flat_map(|rows| (0..3).filter_map(|c| channel(rows, c))).collect();
        if channels.is_empty() {
            return Err(Error::input(format!(
                "the probes have no signal: give columns t, x, y, u, v, with a velocity that varies over \
                 {FEWEST_SAMPLES} times or more at one fixed place"
            )));
        }
        Ok(Self::without_dropouts(&instants, channels, monitor))
    }

    /// Leaves out the times with no reading, through which the amplitude and the phase could only be extrapolated.
    fn without_dropouts(instants: &[f64], mut channels: Vec<Channel>, monitor: &dyn Monitor) -> Self {
        let is_read = |&sample: &usize| channels.iter().any(|channel| channel.values[sample].is_finite());
        let read: Vec<usize> = (0..instants.len()).filter(is_read).collect();
        if read.len() < instants.len() {
            monitor.note(&format!(
                "no probe has a reading at {} of the times, which are left out",
                instants.len() - read.len()
            ));
        }
        let pick = |values: &[f64]| read.iter().map(|&sample| values[sample]).collect();
        channels.iter_mut().for_each(|channel| channel.values = pick(&channel.values));
        Self { times: pick(instants), channels }
    }
}

/// The sum of squares of the values that there are.
pub(super) fn energy(values: &[f64]) -> f64 {
    values.iter().filter(|value| value.is_finite()).map(|value| value * value).sum()
}
