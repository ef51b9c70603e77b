//! What all plots share: the two kinds of file, fonts, colours, labels and ticks.

use std::fmt::Display;

use base64::Engine;
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::data::{Array, Dataset, names};
use crate::error::{Error, ErrorKind, Result};

pub(super) const FONT: &str = "sans-serif";
pub(super) const LABEL_SIZE: u32 = 20;
pub(super) const TITLE_SIZE: u32 = 26;
const MARGIN: u32 = 12;
/// Colours that stay apart for the colour-blind (Okabe and Ito 2008).
pub(super) const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(60, 60, 60),
    RGBColor(230, 159, 0),
];

pub(super) type Canvas<B> = DrawingArea<B, Shift>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    Png,
    Svg,
}

/// A plot that can be drawn in either format.
pub(super) trait Drawing {
    /// In pixels.
    fn size(&self) -> [u32; 2];

    /// Whether its labels assume SI, which a footnote then says.
    fn assumes_units(&self) -> bool;

    fn backdrop(&self) -> Option<Backdrop> {
        None
    }

    fn draw<B: DrawingBackend>(&self, canvas: &Canvas<B>) -> Result<()>;
}

/// Pixels that lie under a drawing.
pub(super) struct Backdrop {
    /// The place of the top left one on the canvas.
    pub corner: [u32; 2],
    pub size: [u32; 2],
    /// Red, green and blue, row by row from the top.
    pub pixels: Vec<u8>,
}

/// The contents of a drawing's file.
pub(super) fn encoded(drawing: &impl Drawing, format: Format) -> Result<Vec<u8>> {
    plotters::style::register_font(FONT, FontStyle::Normal, epaint_default_fonts::UBUNTU_LIGHT)
        .map_err(|_| failed("the font is unusable"))?;
    let [width, height] = drawing.size();
    let size = (width + MARGIN, height + 2 * MARGIN);
    match format {
        Format::Png => {
            let mut pixels = vec![u8::MAX; 3 * size.0 as usize * size.1 as usize];
            if let Some(Backdrop { corner: [left, top], size: [columns, _], pixels: under }) = drawing.backdrop() {
                for (row, line) in (top..).zip(under.chunks(3 * columns as usize)) {
                    pixels[3 * (row * size.0 + left + MARGIN) as usize..][..line.len()].copy_from_slice(line);
                }
            }
            draw_whole(drawing, &BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area())?;
            png(&pixels, size.into())
        }
        Format::Svg => {
            let mut text = String::new();
            draw_whole(drawing, &SVGBackend::with_string(&mut text, size).into_drawing_area())?;
            let mut under = String::from(r#"<rect width="100%" height="100%" fill="white"/>"#);
            if let Some(Backdrop { corner: [left, top], size, pixels }) = drawing.backdrop() {
                let image = base64::engine::general_purpose::STANDARD.encode(png(&pixels, size)?);
                let place = format!(r#"x="{}" y="{top}" width="{}" height="{}""#, left + MARGIN, size[0], size[1]);
                under += &format!(r#"<image {place} href="data:image/png;base64,{image}"/>"#);
            }
            // The first tag is the one that opens the picture.
            Ok(text.replacen('>', &format!(">{under}"), 1).into_bytes())
        }
    }
}

fn draw_whole<B: DrawingBackend>(drawing: &impl Drawing, canvas: &Canvas<B>) -> Result<()> {
    drawing.draw(&canvas.margin(0, 2 * MARGIN, MARGIN, 0))?;
    if drawing.assumes_units() {
        let style = (FONT, LABEL_SIZE - 4).into_text_style(canvas);
        let place = (MARGIN as i32, drawing.size()[1] as i32);
        canvas.draw_text("* if the input is in SI: it states no units", &style, place).map_err(failed)?;
    }
    canvas.present().map_err(failed)
}

fn png(pixels: &[u8], [width, height]: [u32; 2]) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header().map_err(failed)?;
    writer.write_image_data(pixels).and_then(|()| writer.finish()).map_err(failed)?;
    Ok(file)
}

pub(super) fn failed(cause: impl Display) -> Error {
    Error::new(ErrorKind::Internal, format!("cannot draw the plot: {cause}"))
}

pub(super) fn has_no_value(array: &Array) -> Error {
    Error::input(format!("'{}' has no value to draw: choose another with plot-array", array.name))
}

/// The horizontal and the vertical axis of a view along the third.
pub(super) fn axes_across(depth: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][depth]
}

/// A name with its SI unit, if the data are known to be in SI.
pub(super) fn labelled(data: &Dataset, name: &str, si_unit: &str) -> String {
    let counts_frames = data.text(names::TIME_UNIT) == Some("frame");
    let unit = match (si_unit, data.text(names::LENGTH_UNIT)) {
        ("", _) => return name.into(),
        ("s", _) if counts_frames => "frames",
        ("s", _) if data.text(names::TIME_UNIT) == Some("s") => "s",
        ("m", Some(length)) => length,
        (_, Some("m")) if !counts_frames => si_unit,
        (_, None) if !counts_frames => return format!("{name} [{si_unit}]*"),
        _ => "not in SI",
    };
    format!("{name} [{unit}]")
}

pub(super) fn unit_of(array: &str) -> &'static str {
    match array {
        "pressure" | "pressure_uncertainty" | "wall_shear_stress" => "Pa",
        "velocity" => "m/s",
        "acceleration" => "m/s²",
        _ => "",
    }
}

/// An array's value at a point, or the length of its tuple.
pub(super) fn size_at(array: &Array, point: usize) -> f64 {
    match array.values[point * array.components..][..array.components] {
        [value] => value,
        ref tuple => tuple.iter().map(|value| value * value).sum::<f64>().sqrt(),
    }
}

/// The name of what [`size_at`] gives.
pub(super) fn size_name(array: &Array) -> String {
    if array.components > 1 { format!("|{}|", array.name) } else { array.name.clone() }
}

/// The range of the finite values, opened up if it has no width.
pub(super) fn range_of(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let finite = values.into_iter().filter(|value| value.is_finite());
    opened(finite.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)]))
}

/// A range with a twentieth of it to spare at each end.
pub(super) fn padded([low, high]: [f64; 2]) -> [f64; 2] {
    [low - 0.05 * (high - low), high + 0.05 * (high - low)]
}

/// A range that an axis can show: one of no width is opened up.
pub(super) fn opened([low, high]: [f64; 2]) -> [f64; 2] {
    let size = low.abs().max(high.abs());
    let margin = if size > 0.0 { 0.05 * size } else { 1.0 };
    if high - low > 1e-9 * size { [low, high] } else { [low - margin, high + margin] }
}

/// A tick's label, with the digits that tell it from its neighbours.
pub(super) fn tick(value: f64, [low, high]: [f64; 2]) -> String {
    let step = 10f64.powf((high - low).log10().floor() - 2.0);
    let rounded: f64 = format!("{:.10e}", (value / step).round() * step + 0.0).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e6).contains(&low.abs().max(high.abs())) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_short_and_distinct() {
        let ticks =
            [(0.1 + 0.2, [0.0, 1.0]), (-1e-17, [-1.0, 1.0]), (101325.5, [101324.0, 101326.0]), (2e-7, [0.0, 1e-6])];
        assert_eq!(ticks.map(|(value, range)| tick(value, range)), ["0.3", "0", "101325.5", "2e-7"]);
    }
}
