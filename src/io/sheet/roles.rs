//! Which column holds what, by the names that people give them.

use super::Column;

type Letters = [&'static str; 3];

const XYZ: Letters = ["x", "y", "z"];
const UVW: Letters = ["u", "v", "w"];
const VXYZ: Letters = ["vx", "vy", "vz"];
const UXYZ: Letters = ["ux", "uy", "uz"];
const IJK: Letters = ["i", "j", "k"];
const FROM_ZERO: Letters = ["0", "1", "2"];
const FROM_ONE: Letters = ["1", "2", "3"];

/// A vector's columns. Their names share a pattern, so that a "V" beside "Vx" and "Vy" is not taken for v.
pub(in crate::io) struct Family {
    /// The names by which a user assigns columns to it.
    pub names: Letters,
    /// Patterns in order of preference, with the letters that may stand for their star.
    patterns: &'static [(&'static str, &'static [Letters])],
}

pub(in crate::io) const POSITION: Family = Family {
    names: XYZ,
    patterns: &[
        ("*", &[XYZ]),
        ("position* pos* world* coordinate* coordinates* coord* points* centroid*", &[XYZ, FROM_ZERO, IJK]),
        ("*position *pos *coordinate *coord *world *location *c *d *h *l", &[XYZ]),
        ("x*", &[FROM_ONE]),
    ],
};

pub(in crate::io) const VELOCITY: Family = Family {
    names: UVW,
    patterns: &[
        ("velocity* meanofvelocity*", &[XYZ, UVW, VXYZ, FROM_ZERO, IJK]),
        ("* *bar *mean mean* *avg avg* *ave average* *average *m", &[UVW, VXYZ, UXYZ]),
        ("*velocity vel* *vel meanvelocity* averagevelocity* *component *comp", &[UVW, XYZ, VXYZ]),
        ("u* v* umean*", &[FROM_ZERO, FROM_ONE, IJK]),
        ("displacement* *displacement", &[XYZ, UVW]),
        ("d*", &[XYZ]),
    ],
};

pub(in crate::io) const ACCELERATION: Family = Family {
    names: ["ax", "ay", "az"],
    patterns: &[("acceleration* a* acc* accel* *acceleration *acc", &[XYZ, UVW, FROM_ZERO, IJK, ["ax", "ay", "az"]])],
};

pub(super) const UNCERTAINTY: Family = Family {
    names: ["uncertainty_u", "uncertainty_v", "uncertainty_w"],
    patterns: &[
        ("velocityuncertainty*", &[XYZ, UVW, FROM_ZERO]),
        ("uncertainty* *uncertainty unc* *unc", &[UVW, VXYZ, UXYZ]),
    ],
};

pub(super) const PRESSURE_GRADIENT: Family =
    Family { names: ["dpdx", "dpdy", "dpdz"], patterns: &[("pressuregradient* dpd* gradp*", &[XYZ, FROM_ZERO, IJK])] };

impl Family {
    /// The columns of its components, if there are two or more.
    pub fn find(&self, columns: &[Column]) -> Option<[Option<usize>; 3]> {
        let chosen = self.names.map(|name| columns.iter().position(|column| column.is_chosen && column.stem == name));
        let mut best = None;
        let mut best_score = (0, 0);
        for (patterns, alphabets) in self.patterns {
            for (pattern, letters) in
                patterns.split(' ').flat_map(|p| alphabets.iter().map(move |letters| (p, letters)))
            {
                let found =
                    [0, 1, 2].map(|c| chosen[c].or_else(|| named(columns, &[&pattern.replace('*', letters[c])])));
                let members = || found.iter().flatten().map(|&index| columns[index].rank());
                let score = (members().max().unwrap_or(0), members().count());
                if score.1 > 1 && score > best_score {
                    best = Some(found);
                    best_score = score;
                }
            }
        }
        best
    }
}

/// The best column with one of these keys; of equals, the one with the earlier key.
pub(super) fn named(columns: &[Column], keys: &[&str]) -> Option<usize> {
    let matches = keys.iter().flat_map(|&key| (0..columns.len()).filter(move |&index| columns[index].key == key));
    matches.rev().max_by_key(|&index| columns[index].rank())
}

/// A bare "id" may only number the rows, so it needs times beside it.
pub(in crate::io) fn track_id(columns: &[Column], has_times: bool) -> Option<usize> {
    let of = |stem| ["id", "", "number", "no", "nr", "index"].map(|suffix| format!("{stem}{suffix}"));
    let keys: Vec<String> = ["track", "trajectory", "traj", "particle", "tracer"].into_iter().flat_map(of).collect();
    let keys: Vec<&str> = keys.iter().map(String::as_str).collect();
    named(columns, &keys).or_else(|| named(columns, &["id", "pid", "tid", "label"]).filter(|_| has_times))
}

pub(super) fn time(columns: &[Column]) -> Option<usize> {
    let is_time = |index: &usize| {
        let column = &columns[*index];
        let is_beside_capitals = columns.iter().all(|other| other.stem != "x") && track_id(columns, true).is_some();
        match &column.unit {
            Some(_) => column.stem != "T" || column.known_unit().is_some_and(|unit| unit.time == 1),
            // A capital T after the positions is a temperature.
            None => column.stem != "T" || is_beside_capitals || named(columns, &["x"]).is_none_or(|x| *index < x),
        }
    };
    let mut bare = (0..columns.len()).filter(|&index| columns[index].key == "t").filter(is_time);
    let chosen = bare.clone().find(|&index| columns[index].is_chosen);
    let found = chosen.or_else(|| named(columns, &["time", "timestamp", "solutiontime"])).or_else(|| bare.next());
    found.filter(|&index| !columns[index].holds_words() || frame(columns).is_none())
}

pub(super) fn frame(columns: &[Column]) -> Option<usize> {
    let keys = ["frame", "frameid", "framenumber", "frameno", "framenr", "frameindex", "timestep", "step", "snapshot"];
    named(columns, &keys)
}
