//! The words of `--help`.

use crate::filters::parameter::{Condition, Fallback, Kind, Parameter};

pub(super) const PROGRAM: &str = "\
Start with 'barotrace info FILE', which shows how your file is understood. Then:

  From particle tracks
    barotrace grid tracks.csv --time=0 --output=grid.vti
    barotrace pressure grid.vti --density=998 --viscosity=1e-3 --output=p.vti --plot=p.png

  From time-resolved PIV
    barotrace pressure frames/*.dat --frame-rate=2000 --density=1.2 --output=p.pvd

  From PIV snapshots
    barotrace statistics frames/*.dat --output=mean.vti
    barotrace pressure mean.vti --density=1.2 --viscosity=1.8e-5 --output=p.vti

The outputs open in ParaView. 'barotrace COMMAND --help' explains a command.";

pub(super) const SERIES: &str = "Several files, a pattern with * or a .pvd are a time series.";

pub(super) const INFO: &str = "\
Prints the format, size, extent, units, share of valid vectors, times and arrays, and warns of a likely flipped axis \
or a wrong unit. Use it to settle the options for reading, which every other command takes too.";

pub(super) const CONVERT: &str = "\
Reads any file that 'info' understands, in SI where it states its units, and writes the format that the output's \
extension names. A series goes to a .pvd, or with --time to one file; tracks and tables are joined into one file.";

pub(super) const RUN: &str = "\
A recipe lists steps, whose keys are the flags of their commands. Each step takes the result of the one before, frame \
by frame, and only the files that you name are written. Paths start from the recipe's folder.

    version = 1

    [[step]]
    filter = \"clean\"
    input = \"frames/*.dat\"
    frame-rate = 2000

    [[step]]
    filter = \"pressure\"
    density = 1.2
    output = \"pressure.pvd\"

Run it again after an interruption, and it resumes.";

pub(super) const PLOT: &str = "A quick look, as a PNG or an SVG: Cp along an outline, the curves of a history that is \
written, or else a map of the result with its wall, in the middle of a series and of a volume.";

pub(super) const PREVIEW: &str = "A picture of the first frame's vectors, as a PNG or an SVG.";

pub(super) const PREVIEW_WALL: &str = "A wall to draw on that picture: a file, or a shape such as circle:X,Y,RADIUS.";

/// What stands for a parameter's value after its flag.
pub(super) fn placeholder(parameter: &Parameter) -> String {
    match parameter.kind {
        Kind::Number { .. } | Kind::Positive => "NUMBER".into(),
        Kind::Integer { .. } => "N".into(),
        Kind::Flag => "BOOL".into(),
        Kind::Choice(choices) => choices.join("|"),
        Kind::Numbers(0) => "A,B,...".into(),
        Kind::Numbers(6) => "X0,X1,Y0,Y1[,Z0,Z1]".into(),
        Kind::Numbers(count) => ('A'..).take(count).map(String::from).collect::<Vec<_>>().join(","),
        Kind::Array(_) => "ARRAY".into(),
        Kind::Text => "TEXT".into(),
    }
}

/// A parameter's help, with its unit, its default and when it applies.
pub(super) fn explanation(parameter: &Parameter) -> String {
    let unit = (!parameter.unit.is_empty()).then(|| format!("in {}", parameter.unit));
    let fallback = match (parameter.kind, parameter.fallback) {
        (Kind::Flag, _) => None,
        (_, Fallback::Value(words) | Fallback::Automatic(words)) => Some(format!("default: {words}")),
        (_, Fallback::Required(_)) => Some("required".into()),
    };
    let condition = match parameter.condition {
        Condition::Always => None,
        Condition::Is(name, values) => Some(format!("with --{name}={}", values.join("|"))),
        Condition::Given(name) => Some(format!("with --{name}")),
    };
    let facts: Vec<String> = [unit, fallback, condition].into_iter().flatten().collect();
    if facts.is_empty() { parameter.help.into() } else { format!("{} [{}]", parameter.help, facts.join("; ")) }
}
