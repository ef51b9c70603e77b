//! The search for the most amplified frequency, where none is given.

use crate::error::Result;
use crate::monitor::Monitor;
use crate::text::brief;

/// The first frequencies tried, over the flow's own. A bluff body sheds near 1, and a slender one well above.
const OCTAVES: [f64; 8] = [0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0];
/// How often the intervals on both sides of the highest gain are halved.
const HALVINGS: usize = 3;
/// The most frequencies that are tried.
pub(super) const TRIALS: usize = OCTAVES.len() + 2 * HALVINGS + 1;

/// Tries frequencies that close in on the highest gain. `scale` is the flow's speed over its size.
pub(super) fn search(scale: f64, gain_at: &mut dyn FnMut(f64) -> Result<f64>, monitor: &dyn Monitor) -> Result<()> {
    let mut trial = |frequency: f64| gain_at(frequency).map(|gain| (frequency, gain));
    let mut trials = OCTAVES.iter().map(|octave| trial(octave * scale)).collect::<Result<Vec<_>>>()?;
    let range = format!("from {} to {}", brief(trials[0].0), brief(trials[OCTAVES.len() - 1].0));
    monitor.note(&format!("no frequency was given, so the angular frequencies {range} are searched"));
    for halving in 0..=HALVINGS {
        let best = (0..trials.len()).max_by(|&a, &b| trials[a].1.total_cmp(&trials[b].1)).unwrap_or(0);
        if best == 0 || best + 1 == trials.len() {
            let end = if best == 0 { "lowest" } else { "highest" };
            monitor.warn(&format!(
                "the gain has no peak {range}, so the modes are those of the {end} frequency: look further with sweep"
            ));
            break;
        }
        let [below, middle, above] = [best - 1, best, best + 1].map(|index| trials[index]);
        if halving < HALVINGS {
            let [lower, upper] = [below, above].map(|other| (other.0 * middle.0).sqrt());
            trials = vec![below, trial(lower)?, middle, trial(upper)?, above];
        } else if let Some(frequency) = resonance([below, middle, above]) {
            trial(frequency)?;
        }
    }
    Ok(())
}

/// The peak between three frequencies with their gains. Beside a pole, one over the squared gain is a parabola.
fn resonance(trials: [(f64, f64); 3]) -> Option<f64> {
    let [(a, at_a), (b, at_b), (c, at_c)] = trials.map(|(frequency, gain)| (frequency, (trials[1].1 / gain).powi(2)));
    let falling = (at_b - at_a) / (b - a);
    let rising = (at_c - at_b) / (c - b);
    Some(0.5 * (a + b + (c - a) * falling / (falling - rising))).filter(|peak| a < *peak && *peak < c)
}
